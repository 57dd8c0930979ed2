package wiring

import (
	"fmt"
	"slices"

	"gamenet.dev/gamenet/internal/device"
)

// Homes are the shares that chargers have when no message gets through.
//
// Where the lowest headroom has the minimum current for all, each has a fixed share, and may fall
// back on it for ever. Where it has not, equal shares would charge nobody, so the chargers have
// the minimum in turns, and fall back on 0.
type Homes struct {
	site *Site
	// FallbackA is by outlet.
	FallbackA []float64
	// turns holds each outlet's current in each turn, and spare what that leaves of each rail.
	turns, spare [][]float64
	// members counts the outlets on each rail.
	members []int
}

// FallbackError says that the fallbacks chosen by hand overload a rail, from Outlet on.
type FallbackError struct {
	Outlet int
	Rail   *Rail
}

func (e *FallbackError) Error() string {
	return fmt.Sprintf("the fallbacks do not fit the lowest headroom of circuit %s, %g %s", e.Rail, e.Rail.Lowest(), e.Rail.Unit())
}

// Homes shares out the site. The error is a *FallbackError.
func (s *Site) Homes() (*Homes, error) {
	h := &Homes{site: s, FallbackA: make([]float64, len(s.Outlets)), members: make([]int, len(s.Rails))}
	left := room{s, make([]float64, len(s.Rails))}
	for r := range s.Rails {
		left.left[r] = s.Rails[r].Lowest()
	}
	var cannotPause, others []int
	for i := range s.Outlets {
		o := &s.Outlets[i]
		if o.OutOfService {
			continue
		}
		for _, r := range o.Rails {
			h.members[r]++
		}
		switch {
		case o.FallbackA != nil:
			h.FallbackA[i] = o.Round(*o.FallbackA)
			if r := left.overloadedRail(i, h.FallbackA[i]); r >= 0 {
				return nil, &FallbackError{Outlet: i, Rail: &s.Rails[r]}
			}
			left.take(i, h.FallbackA[i])
		case o.NeverPause || !o.Traits.Expires:
			cannotPause = append(cannotPause, i)
		default:
			others = append(others, i)
		}
	}
	// Chargers that cannot take turns come first.
	fixed := left.grantMinimum(cannotPause)
	fitting, waiting := left.splitByFit(others)
	fixed = append(fixed, left.grantMinimum(fitting)...)
	for _, i := range fixed {
		h.FallbackA[i] = device.MinimumA
	}
	left.raiseEvenly(h.FallbackA, fixed, waiting)
	h.planTurns(left, waiting)
	return h, nil
}

// planTurns makes as many turns as it takes for every waiting outlet to have had one.
func (h *Homes) planTurns(left room, waiting []int) {
	waiting = slices.DeleteFunc(waiting, func(i int) bool { return left.overloadedRail(i, device.MinimumA) >= 0 })
	for unserved := len(waiting); len(h.turns) == 0 || unserved > 0; {
		turn, currents := left.clone(), slices.Clone(h.FallbackA)
		granted := turn.grantMinimum(waiting)
		for _, i := range granted {
			currents[i] = device.MinimumA
		}
		h.turns, h.spare = append(h.turns, currents), append(h.spare, turn.left)
		isGranted := func(i int) bool { return currents[i] > 0 }
		unserved = len(slices.DeleteFunc(slices.Clone(waiting[:unserved]), isGranted))
		waiting = append(slices.DeleteFunc(waiting, isGranted), granted...)
	}
}

// Of returns an outlet's share of a rail's lowest headroom in each turn. In every turn a rail's shares sum to at most Whole.
func (h *Homes) Of(outlet, rail int) []Share {
	o, r := &h.site.Outlets[outlet], &h.site.Rails[rail]
	if o.OutOfService || !slices.Contains(o.Rails, rail) {
		return []Share{0}
	}
	if r.Lowest() == 0 {
		return []Share{Whole / Share(h.members[rail])}
	}
	shares := make([]Share, len(h.turns))
	for k, currents := range h.turns {
		load := currents[outlet]*o.Load(r, len(o.Phases)) + max(0, h.spare[k][rail])/float64(h.members[rail])
		// A little is held back for rounding errors, far less than Outlet.Round notices.
		shares[k] = Share(min(1, load/r.Lowest()) * (1 - 1e-11) * float64(Whole))
	}
	if slices.Min(shares) == slices.Max(shares) {
		return shares[:1]
	}
	return shares
}

// room is what is left of each rail's lowest headroom.
type room struct {
	site *Site
	left []float64
}

func (m room) clone() room { return room{m.site, slices.Clone(m.left)} }

// overloadedRail returns a rail that has no room for an outlet's current, or -1.
func (m room) overloadedRail(outlet int, currentA float64) int {
	o := &m.site.Outlets[outlet]
	for _, r := range o.Rails {
		if rail := &m.site.Rails[r]; currentA*o.Load(rail, len(o.Phases)) > m.left[r]+1e-12*rail.Lowest() {
			return r
		}
	}
	return -1
}

func (m room) take(outlet int, currentA float64) {
	o := &m.site.Outlets[outlet]
	for _, r := range o.Rails {
		m.left[r] -= currentA * o.Load(&m.site.Rails[r], len(o.Phases))
	}
}

// grantMinimum gives the minimum to each outlet in turn for which there is room, and returns those.
func (m room) grantMinimum(outlets []int) (granted []int) {
	for _, i := range outlets {
		if m.overloadedRail(i, device.MinimumA) < 0 {
			m.take(i, device.MinimumA)
			granted = append(granted, i)
		}
	}
	return granted
}

// splitByFit separates the outlets whose rails all have room for everyone's minimum from those that must take turns.
func (m room) splitByFit(outlets []int) (fitting, waiting []int) {
	after := m.clone()
	for _, i := range outlets {
		after.take(i, device.MinimumA)
	}
	for _, i := range outlets {
		if after.overloadedRail(i, 0) < 0 {
			fitting = append(fitting, i)
		} else {
			waiting = append(waiting, i)
		}
	}
	return fitting, waiting
}

// raiseEvenly raises the currents of the fixed outlets in step, and leaves the minimum for each that waits.
func (m room) raiseEvenly(currentsA []float64, fixed, waiting []int) {
	spare := m.clone()
	for _, i := range waiting {
		spare.take(i, device.MinimumA)
	}
	for level := device.MinimumA; len(fixed) > 0; level += 0.1 {
		fixed = slices.DeleteFunc(fixed, func(i int) bool {
			o := &m.site.Outlets[i]
			more := o.Round(level) - currentsA[i]
			if spare.overloadedRail(i, more) >= 0 {
				return true
			}
			spare.take(i, more)
			m.take(i, more)
			currentsA[i] += more
			return level > o.MaxA
		})
	}
	for i := range currentsA {
		currentsA[i] = m.site.Outlets[i].Round(currentsA[i])
	}
}
