// Package wiring describes a live site as its safety layer sees it: the limits, the chargers below
// them, and the share of each limit that is a charger's by default. It holds no costs.
package wiring

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/device"
)

// Site is the wiring that all agents know.
type Site struct {
	// Rails go from the innermost to the outermost.
	Rails   []Rail   `json:"rails"`
	Outlets []Outlet `json:"outlets"`
}

// Rail is one limit of one circuit: its power in kW, or the current of one phase in amperes.
type Rail struct {
	Circuit string `json:"circuit"`
	// Phase is 1 to 3, or 0 for power.
	Phase int     `json:"phase,omitempty"`
	Limit float64 `json:"limit"`
	// WorstLoad is the most other load that there can be. It stands in for a meter that is absent or silent.
	WorstLoad float64 `json:"worstLoad"`
	Metered   bool    `json:"metered,omitempty"`
	// LowestCapKW is set on the rail that the grid operator may cap.
	LowestCapKW *float64 `json:"lowestCapKW,omitempty"`
}

// Lowest returns the least headroom that the rail can have.
func (r *Rail) Lowest() float64 {
	lowest := max(0, r.Limit-r.WorstLoad)
	if r.LowestCapKW != nil {
		return min(lowest, *r.LowestCapKW)
	}
	return lowest
}

// Unit is that of the rail's limit.
func (r *Rail) Unit() string {
	if r.Phase == 0 {
		return "kW"
	}
	return "A"
}

func (r *Rail) String() string {
	if r.Phase == 0 {
		return r.Circuit
	}
	return fmt.Sprintf("%s L%d", r.Circuit, r.Phase)
}

// Outlet is one charger.
type Outlet struct {
	Name  string  `json:"name"`
	MaxA  float64 `json:"maxA"`
	Volts float64 `json:"volts"`
	// Phases holds the site's phase, 1 to 3, on each of the charger's terminals.
	Phases []int `json:"phases"`
	// Rails are those that it loads, ascending.
	Rails  []int         `json:"rails"`
	Traits device.Traits `json:"traits"`
	// NeverPause asks for a fixed share of at least the minimum current.
	NeverPause bool `json:"neverPause,omitempty"`
	// FallbackA is a fallback chosen by hand.
	FallbackA *float64 `json:"fallbackA,omitempty"`
}

// Load returns what one ampere puts on a rail, for a car that uses the first phases terminals.
func (o *Outlet) Load(r *Rail, phases int) float64 {
	switch {
	case r.Phase == 0:
		return o.KWPerA(phases)
	case slices.Contains(o.Phases[:phases], r.Phase):
		return 1
	}
	return 0
}

// KWPerA returns the power of one ampere on each of so many phases.
func (o *Outlet) KWPerA(phases int) float64 { return float64(phases) * o.Volts / 1000 }

// Round returns the highest limit that the charger can be given, up to currentA.
func (o *Outlet) Round(currentA float64) float64 {
	// The margin keeps a third of 18 A from rounding down to 5.9.
	steps := math.Floor(min(currentA, o.MaxA)/o.Traits.StepA + 1e-6)
	if rounded := math.Round(steps*o.Traits.StepA*1000) / 1000; rounded >= device.MinimumA {
		return rounded
	}
	return 0
}

// Seat is one agent's place in the wiring.
type Seat struct {
	Site *Site `json:"site"`
	// Hash fingerprints the site and all its seats. Shares move only between agents that have the same.
	Hash uint64 `json:"hash,string"`
	// Index is the agent's outlet, and Peers holds that of each neighbour.
	Index int   `json:"index"`
	Peers []int `json:"peers"`
	// Routes are the rails whose shares the agent holds or relays, ascending.
	Routes []Route `json:"routes"`
	// FallbackA is the limit that is safe for ever, whatever the others do.
	FallbackA float64 `json:"fallbackA"`
}

// Route is an agent's part in moving one rail's shares.
type Route struct {
	Rail int `json:"rail"`
	// Links are the neighbours that carry the rail too.
	Links []int `json:"links"`
	// MaxHops is how far away to look for spare share.
	MaxHops int `json:"maxHops"`
	// Homes is the share with which each period begins. Periods take the entries in turn.
	Homes []Share `json:"homes"`
}

// MaxHops bounds Route.MaxHops.
const MaxHops = 250

// Outlet returns the agent's own charger.
func (s *Seat) Outlet() *Outlet { return &s.Site.Outlets[s.Index] }

// Check returns an error if a seat that was read from outside is inconsistent or out of range.
func (s *Seat) Check() error {
	if s.Site == nil || !within(len(s.Site.Outlets), s.Index) || !within(len(s.Site.Outlets), s.Peers...) || slices.Contains(s.Peers, s.Index) {
		return errors.New("index and peers must be different outlets of the site")
	}
	if err := s.Site.check(); err != nil {
		return err
	}
	for _, r := range s.Routes {
		if !within(len(s.Site.Rails), r.Rail) || !within(len(s.Peers), r.Links...) || !within(MaxHops+1, r.MaxHops) ||
			len(r.Homes) == 0 || slices.Min(r.Homes) < 0 || slices.Max(r.Homes) > Whole {
			return fmt.Errorf("the route of rail %d is out of range", r.Rail)
		}
	}
	for _, rail := range s.Outlet().Rails {
		if !slices.ContainsFunc(s.Routes, func(r Route) bool { return r.Rail == rail }) {
			return fmt.Errorf("rail %d has no route", rail)
		}
	}
	return nil
}

func (s *Site) check() error {
	for _, r := range s.Rails {
		if !within(4, r.Phase) || r.Limit < 0 || (r.LowestCapKW != nil && *r.LowestCapKW < 0) {
			return fmt.Errorf("a rail of circuit %q is out of range", r.Circuit)
		}
	}
	for _, o := range s.Outlets {
		if !(o.MaxA > 0 && o.Volts > 0 && o.Traits.StepA > 0) || !within(len(s.Rails), o.Rails...) ||
			len(o.Phases) < 1 || len(o.Phases) > 3 || slices.Min(o.Phases) < 1 || slices.Max(o.Phases) > 3 {
			return fmt.Errorf("outlet %q is out of range", o.Name)
		}
	}
	return nil
}

func within(size int, indices ...int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= size })
}
