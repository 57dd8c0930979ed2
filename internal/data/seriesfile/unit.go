package seriesfile

import (
	"cmp"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

const amountsFormat = "the values are taken for amounts of %s, and not for its price"

// findUnit takes the unit from the option, the cells, the heading, a column of units or the lines above the table.
func (r *reader) findUnit(heading string, stated notation.Unit) (err error) {
	if stated.Name == "" {
		stated, _ = notation.FindUnit(heading)
	}
	if stated.Dimension == notation.Energy && notation.MayBeMoney(heading) {
		r.guessUnit(amountsFormat, stated.Name)
	}
	if stated.Name == "" {
		stated, err = r.unitColumn()
		if err != nil {
			return err
		}
		if stated.Name == "" {
			stated = r.unitAbove()
		}
		stated = r.unitOrPrice(heading, stated)
	}
	r.Unit = stated
	if r.opts.Unit != "" {
		r.Unit, _ = notation.ParseUnit(r.opts.Unit)
		if stated.Name != "" && (stated.Dimension != r.Unit.Dimension || stated.ToBase(1) != r.Unit.ToBase(1)) {
			r.note("the file says %s, but the values are taken as %s", stated.Name, r.Unit.Name)
		}
	}
	return nil
}

// guessUnit tells of a unit that the file does not plainly give to the values, unless the option has settled it.
func (r *reader) guessUnit(format string, args ...any) {
	if r.opts.Unit == "" {
		r.guess(OptionUnit, format, args...)
	}
}

// unitOrPrice judges a power or energy that stands apart from the values: it may be what they are the price of.
func (r *reader) unitOrPrice(heading string, apart notation.Unit) notation.Unit {
	if apart.Name == "" || apart.Dimension == notation.Price {
		return apart
	}
	subject := cmp.Or(notation.SubjectOf(heading), notation.SubjectOf(r.Layout.JSONPath))
	currency := r.currency(heading)
	switch {
	case subject == notation.AboutEnergy:
		return apart
	case subject == notation.AboutAnything && currency == "":
		if apart.Dimension == notation.Energy {
			r.guessUnit(amountsFormat, apart.Name)
		}
		return apart
	}
	price, err := notation.ParseUnit(currency + "/" + apart.Name)
	switch {
	case currency == "" || err != nil || price.Dimension != notation.Price || subject == notation.AboutCost:
		r.guessUnit("the values seem to be money, so %s is not taken for their unit", apart.Name)
		return notation.Unit{}
	case subject == notation.AboutAnything:
		r.guessUnit("the file names a currency beside %s, so the values are taken for prices in %s", apart.Name, price.Name)
	}
	return price
}

// currency returns the one that the heading, a column or the lines above the table name, or "".
func (r *reader) currency(heading string) string {
	texts := []string{heading}
	for i := range r.table.Columns {
		if values := r.table.Sample(i); len(values) > 0 && !holdsNumbers(slices.Clone(values)) {
			texts = append(texts, r.table.Columns[i].Title+" "+values[0])
		}
	}
	return notation.FindCurrency(append(texts, r.table.Preamble...))
}

func (r *reader) unitColumn() (notation.Unit, error) {
	var found []notation.Unit
	for i := range r.table.Columns {
		if !most(r.table.Sample(i), func(cell string) bool { _, err := notation.ParseUnit(cell); return err == nil && len(cell) > 1 }) &&
			!notation.Mentions(r.table.Columns[i].Title, "unit", "units", "uom", "einheit") {
			continue
		}
		var units []notation.Unit
		for _, text := range r.table.Distinct(i) {
			if unit, err := notation.ParseUnit(text); err == nil && !slices.Contains(units, unit) {
				units = append(units, unit)
			}
		}
		if len(units) > 1 {
			return notation.Unit{}, table.Ask(table.OptionWhere, "column %s mixes the units %s and %s", table.Quote(r.table.Name(i)), units[0].Name, units[1].Name)
		}
		found = append(found, units...)
	}
	if len(found) != 1 { // With two, nothing says which is that of the values.
		return notation.Unit{}, nil
	}
	return found[0], nil
}

// unitAbove returns the unit that the lines above the table name, if they name just one.
func (r *reader) unitAbove() notation.Unit {
	var found notation.Unit
	labelled := false
	for _, line := range r.table.Preamble {
		unit, ok := notation.FindUnit(line)
		// "Roof, 30 kW" gives a size, not the unit of the values.
		if words := notation.Words(line); !ok || unit.Dimension != notation.Price && !notation.Mentions(line, "unit", "units", "einheit", "in") &&
			!strings.ContainsAny(line, "[(") && len(words) > 1 {
			continue
		}
		if found.Name != "" && found != unit {
			return notation.Unit{}
		}
		found, labelled = unit, labelled || notation.Mentions(line, "unit", "units", "einheit")
	}
	if found.Name != "" && (r.Layout.Format != "json" || !labelled) {
		r.guessUnit("the unit %s is taken from the lines above the table", found.Name)
	}
	return found
}
