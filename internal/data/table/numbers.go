package table

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
)

// Numbers is a column read as numbers.
type Numbers struct {
	// Values has an entry for each row: NaN where the cell holds no number.
	Values []float64
	// Unit is the unit that the cells carry, if they do.
	Unit notation.Unit
	// Decimal is the decimal mark, or 0 where no cell depends on it.
	Decimal notation.Mark
	// Note says why Decimal was chosen, where the cells did not show it.
	Note string
}

// maxMagnitude keeps sums of values finite. Larger ones are a logger's mark for "no reading".
const maxMagnitude = 1e30

// Numbers reads a column. A cell such as 1.234 takes its decimal mark from the option, the other
// cells of its column, the other columns or the separator, in that order. If none tells, it is an error.
func (t *Table) Numbers(column int) (Numbers, error) {
	if t.decimal != "" && t.decimal != "." && t.decimal != "," {
		return Numbers{}, Ask(OptionDecimal, `the decimal mark %q is neither "." nor ","`, t.decimal)
	}
	out := Numbers{Values: make([]float64, t.Len())}
	var seen evidence
	var doubtful []int
	unitText := ""
	for i := range out.Values {
		out.Values[i] = math.NaN()
		n, ok := notation.ScanNumber(t.Cell(i, column))
		if !ok {
			continue
		}
		if n.Unit != unitText {
			if err := out.noteUnit(n.Unit); err != nil {
				return Numbers{}, fmt.Errorf("line %d: %w", t.Line(i), err)
			}
			unitText = n.Unit
		}
		if t.decimal != "" && n.Only != 0 && n.Only != notation.Mark(t.decimal[0]) {
			return Numbers{}, Ask(OptionDecimal, "line %d: %s cannot have the decimal mark %q", t.Line(i), Quote(t.Cell(i, column)), t.decimal)
		}
		if n.Doubt() != 0 {
			doubtful = append(doubtful, i)
			continue
		}
		out.set(i, n, cmp.Or(n.Only, notation.Point))
		seen.add(n)
		seen.hundreds = seen.hundreds || n.Only == 0 && math.Abs(out.Values[i]) >= 100
	}
	out.Decimal = seen.mark()
	if doubtful == nil {
		return out, nil
	}
	if err := t.settleMark(&out, seen, doubtful[0], column); err != nil {
		return Numbers{}, err
	}
	for _, i := range doubtful {
		n, _ := notation.ScanNumber(t.Cell(i, column))
		out.set(i, n, out.Decimal)
	}
	return out, nil
}

func (out *Numbers) set(row int, n notation.Number, mark notation.Mark) {
	if v, ok := n.Value(mark); ok && math.Abs(v) < maxMagnitude {
		out.Values[row] = v
	}
}

func (out *Numbers) noteUnit(text string) error {
	unit, ok := notation.FindUnit(text)
	switch {
	case !ok:
	case out.Unit.Name != "" && unit != out.Unit:
		return fmt.Errorf("the unit changes from %s to %s", out.Unit.Name, unit.Name)
	default:
		out.Unit = unit
	}
	return nil
}

// evidence is what some cells show of the decimal mark.
type evidence struct {
	point, comma bool
	// hundreds is a whole number such as 987, beside which 1.234 may well be the next thousand.
	hundreds bool
}

func (e *evidence) add(n notation.Number) {
	e.point = e.point || n.Only == notation.Point
	e.comma = e.comma || n.Only == notation.Comma
}

func (e *evidence) mark() notation.Mark {
	switch {
	case e.point == e.comma:
		return 0
	case e.point:
		return notation.Point
	}
	return notation.Comma
}

func (t *Table) settleMark(out *Numbers, seen evidence, row, column int) error {
	if t.decimal != "" {
		out.Decimal = notation.Mark(t.decimal[0])
	}
	if out.Decimal != 0 {
		return nil
	}
	for other := range t.Columns {
		for _, cell := range t.Sample(other) {
			if n, ok := notation.ScanNumber(cell); ok {
				seen.add(n)
			}
		}
	}
	out.Decimal = seen.mark()
	if out.Decimal != 0 {
		return nil
	}
	cell := t.Cell(row, column)
	n, _ := notation.ScanNumber(cell)
	usual := map[string]notation.Mark{",": notation.Point, ";": notation.Comma}[t.Layout.Separator]
	if t.Layout.Format == "json" {
		usual = notation.Point
	}
	if n.Doubt() == usual && !seen.hundreds && !seen.point {
		out.Decimal = usual
		out.Note = fmt.Sprintf("%s is read with the decimal mark %q, which is usual in such a file", Quote(cell), string(usual))
		return nil
	}
	fraction, _ := n.Value(n.Doubt())
	whole, _ := n.Value(n.Doubt().Other())
	return Ask(OptionDecimal, `line %d: %s is ambiguous: it could be %g or %g, and no other cell shows whether the decimal mark is "." or ","`,
		t.Line(row), Quote(cell), fraction, whole)
}

// native spells a number that its format stores as one, so that it cannot be taken for thousands.
func native(number string) string {
	if n := len(number); n > 4 && number[n-4] == '.' && n <= len("-123.456") && !strings.ContainsAny(number, "eE") {
		return number + "0"
	}
	return number
}
