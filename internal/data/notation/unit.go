package notation

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Dimension is what a unit measures.
type Dimension uint8

// The dimensions. Their base units are a currency's main unit per kWh, kW and kWh.
const (
	NoDimension Dimension = iota
	Price
	Power
	Energy
)

func (d Dimension) String() string {
	return [...]string{"a number without a unit", "a price", "a power", "an energy"}[d]
}

// Unit is a unit of price, power or energy. The zero value is no unit.
type Unit struct {
	// Name is the usual spelling, such as EUR/MWh.
	Name      string
	Dimension Dimension
	// exponent is the power of ten that turns a value into the base unit.
	exponent int
}

// ToBase converts a value to the base unit of its dimension.
func (u Unit) ToBase(v float64) float64 {
	factor := 1.0
	for range max(u.exponent, -u.exponent) {
		factor *= 10
	}
	if u.exponent < 0 {
		return v / factor // Exact where multiplying by 0.001 is not.
	}
	return v * factor
}

var (
	powers   = map[string]Unit{"w": {"W", Power, -3}, "watt": {"W", Power, -3}, "watts": {"W", Power, -3}, "kw": {"kW", Power, 0}, "mw": {"MW", Power, 3}, "gw": {"GW", Power, 6}}
	energies = map[string]Unit{"wh": {"Wh", Energy, -3}, "kwh": {"kWh", Energy, 0}, "mwh": {"MWh", Energy, 3}, "gwh": {"GWh", Energy, 6}}

	gluedUnit = regexp.MustCompile(`[km]wh?$`)
	splitUnit = regexp.MustCompile(`^(?:[kmg] w(?:hr?)?|[kmg]w h)$`)

	signs      = map[string]string{"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "$", "¥": "¥", "₹": "INR", "kr": "kr", "zł": "PLN", "kč": "CZK"}
	currencies = strings.Fields("eur usd gbp chf dkk nok sek isk pln czk huf ron bgn rsd uah aud nzd cad mxn brl clp jpy cny krw inr sgd zar")
	hundredths = map[string]string{
		"ct": "ct", "cts": "ct", "cent": "ct", "cents": "ct", "eurocent": "ct", "¢": "ct", "snt": "ct", "c": "ct",
		"p": "p", "pence": "p", "øre": "øre", "öre": "öre", "ore": "øre", "rp": "Rp", "gr": "gr",
	}
)

// ParseUnit reads a unit that stands alone, such as "EUR / MWh", "ct/kWh", "kW" or "kWh/h".
func ParseUnit(text string) (Unit, error) {
	words := unitWords(text)
	if u, from, to := findUnit(words); u.Name != "" && from == 0 && to == len(words) && !isMilli(u, text) {
		return u, nil
	}
	// A title could mean anything by three letters, but here they can only be a currency.
	if n := len(words); n >= 2 && words[n-2] == "per" && (n == 2 || n == 3 && len(words[0]) == 3) {
		if e, ok := energies[words[n-1]]; ok {
			return Unit{strings.ToUpper(strings.Join(words[:n-2], "")) + "/" + e.Name, Price, -e.exponent}, nil
		}
	}
	return Unit{}, fmt.Errorf("unknown unit %q: use a price such as EUR/MWh or ct/kWh, a power such as W or kW, or an energy such as kWh", text)
}

// FindUnit returns the unit that a title names, as in "LBMP ($/MWHr)" or "price_eur_mwh".
func FindUnit(title string) (Unit, bool) {
	u, _, _ := findUnit(unitWords(title))
	if isMilli(u, title) {
		return Unit{}, false
	}
	return u, u.Name != ""
}

// isMilli reports a smart plug's mW or mWh, which only their case tells from MW and MWh. No price is per mWh.
func isMilli(u Unit, text string) bool {
	return (u.Name == "MW" || u.Name == "MWh") && strings.Contains(text, "mW")
}

// unitWords is Words with each unit as one word, whether it was run together as in ENERGYKWH or split as in "k Wh" and "kW·h".
func unitWords(title string) []string {
	var words []string
	for _, word := range Words(title) {
		if n := len(words) - 1; n >= 0 && splitUnit.MatchString(words[n]+" "+word) {
			words[n] += word
			continue
		}
		if at := gluedUnit.FindStringIndex(word); at != nil && at[0] >= 3 {
			words, word = append(words, word[:at[0]]), word[at[0]:]
		}
		words = append(words, word)
	}
	return words
}

// findUnit returns the first unit in words, and the words that it takes up.
func findUnit(words []string) (u Unit, from, to int) {
	for i, w := range words {
		if p, ok := powers[w]; ok && (w != "w" || i == len(words)-1) && (i == 0 || words[i-1] != "per") {
			return p, i, i + 1
		}
		e, ok := energies[strings.TrimRight(w, "re")]
		if !ok {
			continue
		}
		before := words[:i]
		per := i > 0 && slices.Contains([]string{"per", "pro", "je"}, words[i-1])
		if per {
			before = words[:i-1]
		}
		if name, exponent, n := money(before, per); n > 0 {
			return Unit{name + "/" + e.Name, Price, exponent - e.exponent}, len(before) - n, i + 1
		}
		switch {
		case per || anyEndsIn(words, priceEndings): // Of what, or in cents or not, it does not say.
			return Unit{}, 0, 0
		case slices.Equal(words[i+1:min(i+3, len(words))], []string{"per", "h"}):
			return powers[strings.ToLower(strings.TrimSuffix(e.Name, "h"))], i, i + 3
		}
		return e, i, i + 1
	}
	return Unit{}, 0, 0
}

// money reads the currency that words end in, and returns how many words that took.
func money(words []string, beforePer bool) (name string, exponent, n int) {
	if len(words) == 0 {
		return "", 0, 0
	}
	last, previous := words[len(words)-1], ""
	if len(words) > 1 {
		previous = words[len(words)-2]
	}
	// "Phase C kWh" is no price, so a single letter needs its slash.
	if name, ok := hundredths[last]; ok && (beforePer || len(last) > 1) {
		if currency(previous) != "" {
			return name, -2, 2
		}
		return name, -2, 1
	}
	name = currency(last)
	switch {
	case name == "":
		return "", 0, 0
	case hundredths[previous] == "ct" && last == "€":
		return "ct", -2, 2
	}
	return name, 0, 1
}

func currency(word string) string {
	if slices.Contains(currencies, word) {
		return strings.ToUpper(word)
	}
	return signs[word]
}
