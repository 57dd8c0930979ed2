package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/pkg/protocol"
)

// A role is what a column says, in the words of an error message.
type role string

const (
	roleName    role = "the name"
	roleCharger role = "the charger"
	roleCircuit role = "the circuit"
	roleParent  role = "the parent circuit"
	roleWiring  role = "the wiring"
	rolePhases  role = "the phases"
	roleVolts   role = "the voltage"
	roleMaxA    role = "the charger's current"
	roleMaxKW   role = "the charger's power"
	roleLimitA  role = "the limit in A"
	roleLimitKW role = "the limit in kW"
	roleOtherA  role = "the other load in A"
	roleOtherKW role = "the other load in kW"
	// roleUnclear is a limit whose title has no unit.
	roleUnclear role = "a limit"
)

var numericRoles = []role{rolePhases, roleVolts, roleMaxA, roleMaxKW, roleLimitA, roleLimitKW, roleOtherA, roleOtherKW}

// remarks are words of titles whose columns say nothing of the wiring, as in "breaker type".
const remarks = "model type vendor serial note notes comment"

// roleOf returns what a title stands for, or "".
func roleOf(title string) role {
	has := func(words string) bool { return notation.HasPhrase(title, strings.Fields(words)...) }
	unit, _ := notation.FindUnit(title)
	power, amperes := unit.Dimension == notation.Power, has("a amp amps ampere amperes limita maxa")
	byUnit := func(inA, inKW role) role {
		switch {
		case power:
			return inKW
		case amperes:
			return inA
		case has(remarks):
			return ""
		}
		return roleUnclear
	}
	switch {
	case has("otherload baseload worstload grundlast"):
		return byUnit(roleOtherA, roleOtherKW)
	case has("limit limita limitkw fuse breaker capacity sicherung") || has("circuit panel") && (power || amperes):
		return byUnit(roleLimitA, roleLimitKW)
	case power || amperes || has("power max current rating leistung"):
		return byUnit(roleMaxA, roleMaxKW)
	}
	for _, r := range []struct {
		role  role
		words string
	}{
		{"", remarks}, {roleParent, "parent fedby fedfrom upstream"}, {roleWiring, "wiring rotation"},
		{rolePhases, "phases phase phasen"}, {roleVolts, "volts volt voltage v"}, {roleCircuit, "circuit panel board feeder stromkreis verteiler"},
		{roleCharger, "charger chargepoint wallbox station evse bay ladepunkt"}, {roleName, "name"},
	} {
		if has(r.words) {
			return r.role
		}
	}
	return ""
}

// sheet is a table whose columns have been given their roles.
type sheet struct {
	*table.Table
	columns map[role]int
	numbers map[role][]float64
}

var errNoTitles = errors.New(`no row has titles such as "charger", "circuit", "max kW" and "limit A"`)

// Read adds the chargers and circuits that a CSV or xlsx file lists, on one sheet or several. A row
// with a charger's power is a charger, and one with a limit is a circuit. A row may be both.
func (s *Site) Read(file, content string, opts table.Options) error {
	grids, err := table.Grids(content, opts)
	if err != nil {
		return err
	}
	found := false
	for _, t := range grids {
		sh, err := newSheet(t)
		if errors.Is(err, errNoTitles) {
			continue
		} else if err != nil {
			return err
		}
		found = true
		if t.Len() > v1alpha1.MaxLiveAgents+v1alpha1.MaxCircuits {
			return fmt.Errorf("a live site has at most %d chargers and %d circuits", v1alpha1.MaxLiveAgents, v1alpha1.MaxCircuits)
		}
		for row := range t.Len() {
			place := fmt.Sprintf("line %d", t.Line(row))
			if t.Layout.Sheet != "" {
				place = fmt.Sprintf("sheet %s, row %d", table.Quote(t.Layout.Sheet), t.Line(row))
			}
			if err := s.addRow(sh, row, file+": "+place); err != nil {
				return fmt.Errorf("%s: %w", place, err)
			}
		}
	}
	if !found {
		return errNoTitles
	}
	return nil
}

func newSheet(t *table.Table) (*sheet, error) {
	if err := findTitles(t); err != nil {
		return nil, err
	}
	sh := &sheet{Table: t, columns: map[role]int{}, numbers: map[role][]float64{}}
	for i := range t.Columns {
		r := roleOf(t.Heading(i))
		other, taken := sh.columns[r]
		switch {
		case r == "":
			continue
		case r == roleUnclear:
			return nil, fmt.Errorf("the title %s must say whether it counts A or kW", table.Quote(t.Name(i)))
		case taken:
			return nil, fmt.Errorf("both %s and %s could be %s: rename one", table.Quote(t.Name(other)), table.Quote(t.Name(i)), r)
		}
		sh.columns[r] = i
		if slices.Contains(numericRoles, r) {
			if err := sh.readNumbers(r, i); err != nil {
				return nil, err
			}
		}
	}
	return sh, nil
}

// findTitles takes the first row that names things, and gives them a power or a limit.
func findTitles(t *table.Table) error {
	if t.Layout.Format == "json" {
		return nil
	}
	for row := range min(t.Len(), 50) {
		var names, sizes bool
		for i := range t.Columns {
			switch r := roleOf(t.Cell(row, i)); {
			case strings.ContainsAny(t.Cell(row, i), "0123456789"):
			case r == roleName || r == roleCharger || r == roleCircuit:
				names = true
			case r == roleUnclear || slices.Contains(numericRoles, r):
				sizes = true
			}
		}
		if names && sizes {
			return t.TitleFrom(row)
		}
	}
	return errNoTitles
}

var amperesInCell = regexp.MustCompile(`^(\d+) ?A$`)

func (sh *sheet) readNumbers(r role, column int) error {
	numbers, err := sh.Numbers(column)
	if err != nil {
		return err
	}
	titled, _ := notation.FindUnit(sh.Heading(column))
	if numbers.Unit.Name != "" && titled.Dimension != numbers.Unit.Dimension {
		return fmt.Errorf("column %s holds values in %s", table.Quote(sh.Name(column)), numbers.Unit.Name)
	}
	for row, v := range numbers.Values {
		cell := sh.Cell(row, column)
		if m := amperesInCell.FindStringSubmatch(cell); m != nil && (r == roleMaxA || r == roleLimitA || r == roleOtherA) {
			n, _ := notation.ScanNumber(m[1])
			v, _ = n.Value(notation.Point)
		}
		if math.IsNaN(v) && cell != "" && cell != "-" || v < 0 {
			return fmt.Errorf("line %d: %s is %s, but must be a number of at least 0", sh.Line(row), r, table.Quote(cell))
		}
		numbers.Values[row] = cmp.Or(numbers.Unit, titled).ToBase(v)
	}
	sh.numbers[r] = numbers.Values
	return nil
}

func (sh *sheet) text(row int, r role) string {
	if column, ok := sh.columns[r]; ok && sh.Cell(row, column) != "-" {
		return sh.Cell(row, column)
	}
	return ""
}

func (sh *sheet) number(row int, r role) *float64 {
	if values := sh.numbers[r]; values != nil && !math.IsNaN(values[row]) {
		return &values[row]
	}
	return nil
}

func (s *Site) addRow(sh *sheet, row int, from string) error {
	labels := map[role]string{}
	for _, r := range []role{roleName, roleCharger, roleCircuit, roleParent} {
		text := sh.text(row, r)
		labels[r] = notation.Label(text)
		if text != "" && protocol.CheckName(labels[r]) != nil {
			return fmt.Errorf("%s cannot be made a name of up to 63 Latin letters, digits and hyphens", table.Quote(text))
		}
	}
	limits := Limits{sh.number(row, roleLimitA), sh.number(row, roleLimitKW), sh.number(row, roleOtherA), sh.number(row, roleOtherKW)}
	name, circuit, parent := cmp.Or(labels[roleCharger], labels[roleName]), labels[roleCircuit], labels[roleParent]
	switch isCharger := sh.number(row, roleMaxKW) != nil || sh.number(row, roleMaxA) != nil; {
	case isCharger && name == "total":
		return nil
	case isCharger && name == "":
		return errors.New("a charger needs a name")
	case isCharger:
		if err := s.addCharger(sh, row, Charger{Name: name, Circuit: cmp.Or(circuit, parent), From: from}); err != nil {
			return err
		}
		if limits == (Limits{}) && (circuit == "" || parent == "") {
			return nil
		}
	case !limits.Given() || labels[roleCharger] != "" && circuit != "":
		return fmt.Errorf("%q has no power, as a charger needs, or no limit, as a circuit does", cmp.Or(name, circuit))
	case name != "": // The circuit is the row's own, and the one beside it feeds it.
		circuit, parent = name, cmp.Or(parent, circuit)
	}
	return s.addCircuit(Circuit{Name: circuit, Parent: parent, Limits: limits, From: from})
}

var phaseName = regexp.MustCompile(`L[123]`)

func (s *Site) addCharger(sh *sheet, row int, c Charger) error {
	if i := slices.IndexFunc(s.Chargers, func(other Charger) bool { return other.Name == c.Name }); i >= 0 {
		return fmt.Errorf("charger %q is listed already, at %s", c.Name, s.Chargers[i].From)
	}
	value := func(r role) float64 { return *cmp.Or(sh.number(row, r), new(0.0)) }
	wiring := sh.text(row, roleWiring)
	c.Wiring = phaseName.FindAllString(strings.ToUpper(wiring), -1)
	if wiring != "" && c.Wiring == nil {
		return fmt.Errorf("the wiring %s must name phases, as in L2 L3 L1", table.Quote(wiring))
	}
	c.Phases, c.Volts = cmp.Or(value(rolePhases), float64(len(c.Wiring))), value(roleVolts)
	phases, volts := cmp.Or(c.Phases, v1alpha1.DefaultPhases), cmp.Or(c.Volts, v1alpha1.DefaultVolts)
	byCurrentKW := math.Round(value(roleMaxA)*phases*volts) / 1000
	// Rating plates round, as in 16 A and 3.7 kW. More than that is a wrong number of phases.
	c.MaxKW = cmp.Or(value(roleMaxKW), byCurrentKW)
	if byCurrentKW > 0 && math.Abs(c.MaxKW-byCurrentKW) > 0.05*byCurrentKW {
		return fmt.Errorf("charger %q has %g kW, but %g A on %g phases of %g V are %.3g kW", c.Name, c.MaxKW, value(roleMaxA), phases, volts, byCurrentKW)
	}
	s.Chargers = append(s.Chargers, c)
	return nil
}

// addCircuit gathers what several rows say of one circuit. They may repeat each other or leave cells empty, but not disagree.
func (s *Site) addCircuit(c Circuit) error {
	if c.Name == "" {
		return errors.New("a limit or a load needs the name of its circuit")
	}
	i := slices.IndexFunc(s.Circuits, func(other Circuit) bool { return other.Name == c.Name })
	if i < 0 {
		s.Circuits = append(s.Circuits, c)
		return nil
	}
	known := &s.Circuits[i]
	known.Parent = cmp.Or(known.Parent, c.Parent)
	agree := c.Parent == "" || c.Parent == known.Parent
	agree = agree && merge(&known.LimitA, c.LimitA) && merge(&known.LimitKW, c.LimitKW) &&
		merge(&known.OtherLoadA, c.OtherLoadA) && merge(&known.OtherLoadKW, c.OtherLoadKW)
	if !agree {
		return fmt.Errorf("circuit %q has another limit, load or parent at %s", c.Name, known.From)
	}
	return nil
}

// merge fills in a figure that was not known, and reports false if it was known to be another.
func merge(known **float64, given *float64) bool {
	*known = cmp.Or(*known, given)
	return given == nil || *given == **known
}
