// Package wiring describes a live site as its safety layer sees it: the limits, the chargers below
// them, and the share of each limit that is a charger's by default. It holds no costs.
package wiring

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/device"
)

// Site is the wiring of a whole site, or the part of it that one agent needs.
type Site struct {
	// Rails go from the innermost to the outermost.
	Rails   []Rail   `json:"rails"`
	Outlets []Outlet `json:"outlets"`
}

// CountMembers fills in each rail's Members and UnmanagedLoad. The site must be whole.
func (s *Site) CountMembers() {
	for r := range s.Rails {
		s.Rails[r].Members, s.Rails[r].UnmanagedLoad = 0, 0
	}
	for i := range s.Outlets {
		o := &s.Outlets[i]
		if o.OutOfService {
			continue
		}
		for _, r := range o.Rails {
			s.Rails[r].Members++
			s.Rails[r].UnmanagedLoad += o.UnmanagedA() * o.Load(&s.Rails[r], len(o.Phases))
		}
	}
}

// InService counts the outlets that are not out of service.
func (s *Site) InService() (count int) {
	for i := range s.Outlets {
		if !s.Outlets[i].OutOfService {
			count++
		}
	}
	return count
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

	// MeasuresChargers is true where the meter sees the chargers too.
	MeasuresChargers bool `json:"measuresChargers,omitempty"`
	// Members counts the chargers in service on the rail, and UnmanagedLoad is what they may draw together with no limit.
	Members       int     `json:"members,omitempty"`
	UnmanagedLoad float64 `json:"unmanagedLoad,omitempty"`
}

// RailID names a rail in a way that edits of the site do not change.
type RailID uint64

// ID returns the rail's.
func (r *Rail) ID() RailID {
	hash := fnv.New64a()
	hash.Write(append([]byte(r.Circuit), byte(r.Phase)))
	return RailID(hash.Sum64())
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
	// OfflineA is the most that the charger draws by its own setting, with no limit from its agent.
	OfflineA *float64 `json:"offlineA,omitempty"`
	// OutOfService is true for a charger that is switched off.
	OutOfService bool `json:"outOfService,omitempty"`
	// Device fingerprints the charger's address. A charger at another address has confirmed no limit.
	Device uint64 `json:"device,omitempty,string"`
}

// UnmanagedA returns what the charger may draw with no limit from its agent.
func (o *Outlet) UnmanagedA() float64 {
	switch {
	case o.OutOfService:
		return 0
	case o.OfflineA != nil:
		return min(*o.OfflineA, o.MaxA)
	}
	return o.MaxA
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
