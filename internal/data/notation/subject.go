package notation

import (
	"cmp"
	"slices"
	"strings"
)

// Subject is what a title says that its values are, apart from any unit.
type Subject uint8

// The subjects. A price is for each unit of energy, and a cost is for all of it.
const (
	AboutAnything Subject = iota
	AboutPrice
	AboutCost
	AboutEnergy
)

// These end a word, which may be a compound such as Strompreis.
var (
	priceEndings  = strings.Fields("price prices preis preise prix pris priser prijs prijzen precio prezzo hinta cena")
	costEndings   = strings.Fields("cost costs kosten kostnad coût")
	energyEndings = strings.Fields("energy energie consumption usage load demand power production generation volume quantity verbrauch bezug leistung menge forbruk förbrukning verbruik")
	currencyWords = strings.Fields("currency währung waehrung valuta devise moneda")
)

// SubjectOf returns what a title is about. "Energy price" is about a price.
func SubjectOf(title string) Subject {
	switch words := Words(title); {
	case anyEndsIn(words, priceEndings):
		return AboutPrice
	case anyEndsIn(words, costEndings):
		return AboutCost
	case anyEndsIn(words, energyEndings):
		return AboutEnergy
	}
	return AboutAnything
}

// tariffWords may head a price, or the energy that was billed at it, as in "Night rate (kWh)".
var tariffWords = strings.Fields("tariff tariffs tarif tarife tarifa tariffa tarief rate rates spot fee fees")

// MayBeMoney reports a title that speaks of a tariff or a cost, and not of energy.
func MayBeMoney(title string) bool {
	subject := SubjectOf(title)
	return subject != AboutEnergy && (subject != AboutAnything || Mentions(title, tariffWords...))
}

func anyEndsIn(words, endings []string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(word, ending) })
	})
}

// FindCurrency returns the first currency that some short texts name, or "". Where one of them speaks
// of cents or the like, it is those.
func FindCurrency(texts []string) string {
	var main, hundredth string
	for _, text := range texts {
		words := Words(text)
		labelled := Mentions(text, currencyWords...)
		for i, word := range words {
			// Elsewhere such letters may be a name, as Ron is.
			written := labelled || signs[word] != "" || strings.Contains(text, strings.ToUpper(word))
			switch {
			case hundredths[word] != "" && (labelled || len(word) > 3 || Mentions(text, "in") && len(word) > 1):
				hundredth = cmp.Or(hundredth, word)
			case currency(word) != "" && written:
				main = cmp.Or(main, currency(word))
			case labelled && i > 0 && i == len(words)-1 && len(word) == 3:
				main = cmp.Or(main, strings.ToUpper(word))
			}
		}
	}
	return cmp.Or(hundredth, main)
}
