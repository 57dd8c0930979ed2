// Package scaffold writes the first manifest of a live charging site.
package scaffold

import (
	_ "embed"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"gamenet.dev/gamenet/internal/data/table"
)

// Site is what a first manifest says.
type Site struct {
	Name, TimeZone string
	// PriceArea is a bidding zone whose day-ahead prices to fetch. Without one, PricePerKWh is fixed.
	PriceArea   string
	PricePerKWh float64
	// OCPP makes the chargers real ones. Otherwise they are simulated.
	OCPP *OCPP
	// Meter may be nil.
	Meter    *Meter
	GridCap  GridCap
	Circuits []Circuit
	Chargers []Charger
}

// Limits are those of a circuit. Absent ones are nil.
type Limits struct {
	LimitA, LimitKW, OtherLoadA, OtherLoadKW *float64
}

// Given reports whether there is a limit.
func (l Limits) Given() bool { return l.LimitA != nil || l.LimitKW != nil }

// Matched reports whether each other load has a limit in its own unit, without which it would count for nothing.
func (l Limits) Matched() bool {
	return (l.OtherLoadA == nil || l.LimitA != nil) && (l.OtherLoadKW == nil || l.LimitKW != nil)
}

// Circuit is one of the site's.
type Circuit struct {
	Name, Parent string
	Limits
	// From says where it was listed.
	From string
}

// Charger is one of the site's. Phases and Volts are 0 for the defaults.
type Charger struct {
	Name, Circuit        string
	MaxKW, Phases, Volts float64
	Wiring               []string
	From                 string
}

// AddChargers adds n three-phase chargers, with numbers for names.
func (s *Site) AddChargers(n int, maxKW float64) {
	for i := range n {
		s.Chargers = append(s.Chargers, Charger{Name: fmt.Sprintf("bay-%0*d", len(strconv.Itoa(n)), i+1), MaxKW: maxKW})
	}
}

// Connect makes one tree of the circuits. With limits, it adds a root above those that have no parent.
func (s *Site) Connect(connection Limits) error {
	if connection.Given() {
		root := "site"
		for s.has(root) {
			root += "-main"
		}
		for i := range s.Circuits {
			if c := &s.Circuits[i]; c.Parent == "" {
				c.Parent = root
			}
		}
		s.Circuits = slices.Insert(s.Circuits, 0, Circuit{Name: root, Limits: connection})
	}
	var roots []string
	for _, c := range s.Circuits {
		switch {
		case !c.Given():
			return fmt.Errorf("%s: circuit %q is given no limit", c.From, c.Name)
		case !c.Matched():
			return fmt.Errorf("%s: circuit %q needs its limit and its other load in the same unit", c.From, c.Name)
		case c.Parent == "":
			roots = append(roots, c.Name)
		case !s.has(c.Parent):
			return fmt.Errorf("%s: circuit %q is fed by %q, which is given no limit", c.From, c.Name, c.Parent)
		}
	}
	switch {
	case len(s.Circuits) > 0 && len(roots) == 0:
		return errors.New("every circuit has a parent, but one must be the site's connection")
	case len(roots) == 0:
		return ErrNoConnection
	case len(roots) > 1:
		return fmt.Errorf("nothing feeds the circuits %s, so %w", table.QuoteAll(roots), ErrNoConnection)
	}
	for i := range s.Chargers {
		switch c := &s.Chargers[i]; {
		case c.Circuit == "" && len(s.Circuits) == 1:
			c.Circuit = roots[0]
		case c.Circuit == "":
			return fmt.Errorf("%s: charger %q needs the name of its circuit", c.From, c.Name)
		case !s.has(c.Circuit):
			return fmt.Errorf("%s: charger %q is on circuit %q, which is given no limit", c.From, c.Name, c.Circuit)
		}
	}
	return nil
}

// ErrNoConnection reports a site whose own limit is not known.
var ErrNoConnection = errors.New("the limit of the site's connection is needed")

func (s *Site) has(circuit string) bool {
	return slices.ContainsFunc(s.Circuits, func(c Circuit) bool { return c.Name == circuit })
}

var (
	//go:embed site.yaml.tmpl
	manifestText string
	// bare matches text that YAML cannot take for a number or for true or false.
	bare = regexp.MustCompile(`^[A-Za-z][-/\w]*$`)

	manifest = template.Must(template.New("site").Funcs(template.FuncMap{
		"text": func(s string) string {
			if !bare.MatchString(s) || slices.Contains(strings.Fields("y n yes no on off true false null"), strings.ToLower(s)) {
				return strconv.Quote(s)
			}
			return s
		},
		"number":         func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) },
		"join":           strings.Join,
		"passwordSecret": func() string { return PasswordSecret },
		// Cars come one after another, and the first within seconds.
		"arrival": func(i int) int { return 5 + 20*i },
	}).Parse(manifestText))
)

// Manifest returns the site as YAML, with comments on what to do next.
func (s *Site) Manifest() (string, error) {
	var text strings.Builder
	err := manifest.Execute(&text, s)
	return text.String(), err
}
