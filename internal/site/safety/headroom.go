package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// headroomTracker knows how much of each rail the chargers may take together. It depends on neither of the other parts.
//
// Invariants:
//   - Missing information never raises a headroom. A meter that is unread or silent counts at its
//     rail's worst load or more, and the lowest cap is assumed until a cap is given.
//   - The excess, which chargers out of control may draw, is off every measure of the headroom.
//   - 0 ≤ steady ≤ current on each route, so a limit that is sized for the one fits the other.
type headroomTracker struct {
	alarm  *alarm
	gauges []gauge // by route
	// justRead is true while the Guard handles a fresh reading.
	justRead bool
}

func newHeadroomTracker(seat *wiring.Seat, alarm *alarm) *headroomTracker {
	h := &headroomTracker{alarm: alarm}
	for _, route := range seat.Routes {
		h.gauges = append(h.gauges, newGauge(&seat.Site.Rails[route.Rail]))
	}
	return h
}

// beginReading gives a reading to the circuit's rails. It reports whether any took it, and whether a
// headroom changed. A fresh reading permits raises until endReading.
func (h *headroomTracker) beginReading(now time.Time, circuit string, reading *device.Reading) (taken, changed bool) {
	age := now.Sub(reading.At)
	if age < -freshFor || age >= MeterTimeout {
		return false, false
	}
	fresh := age <= freshFor
	for r := range h.gauges {
		m := &h.gauges[r]
		if !m.rail.Metered || m.rail.Circuit != circuit || !reading.At.After(m.readAt) {
			continue
		}
		if load, ok := LoadOn(m.rail, reading); ok {
			taken = true
			changed = m.read(reading.At, load, fresh) || changed
		}
	}
	h.justRead = taken && fresh
	return taken, changed
}

func (h *headroomTracker) endReading() { h.justRead = false }

// LoadOn returns a reading's figure for one rail, if it has a sound one.
func LoadOn(rail *wiring.Rail, reading *device.Reading) (float64, bool) {
	load := math.NaN()
	switch {
	case rail.Phase == 0 && reading.PowerKW != nil:
		load = *reading.PowerKW
	case rail.Phase > 0 && reading.CurrentA != nil:
		load = reading.CurrentA[rail.Phase-1]
	}
	return load, math.Abs(load) < 1e9
}

func (h *headroomTracker) expireSilentMeters(now time.Time) {
	for r := range h.gauges {
		if m := &h.gauges[r]; m.live() && h.alarm.dueOrWakeAt(now, m.freshAt.Add(MeterTimeout)) {
			m.expire()
		}
	}
}

func (h *headroomTracker) setCap(limitKW float64) {
	for r := range h.gauges {
		if m := &h.gauges[r]; m.rail.LowestCapKW != nil && limitKW >= 0 {
			m.capKW = limitKW
		}
	}
}

// setExcess sets what chargers that are out of control may put on a route's rail.
func (h *headroomTracker) setExcess(route int, excess float64) (rose bool) {
	m := &h.gauges[route]
	rose = excess > m.excess
	m.excess = excess
	return rose
}

// permitsRaise is true on the arrival of a fresh reading, or where only worst cases are assumed.
// It looks only at the routes for which loadsRail is true.
func (h *headroomTracker) permitsRaise(now time.Time, loadsRail func(route int) bool) bool {
	anyLive := false
	for r := range h.gauges {
		if m := &h.gauges[r]; m.live() && loadsRail(r) {
			if now.Sub(m.freshAt) > recentFor {
				return false
			}
			anyLive = true
		}
	}
	return !anyLive || h.justRead
}

// allMetersRead reports whether no meter is stale on the routes for which loadsRail is true.
func (h *headroomTracker) allMetersRead(loadsRail func(route int) bool) bool {
	for r := range h.gauges {
		if h.gauges[r].stale && loadsRail(r) {
			return false
		}
	}
	return true
}

func (h *headroomTracker) routes() int { return len(h.gauges) }

func (h *headroomTracker) hasFreshReading() bool { return h.justRead }

func (h *headroomTracker) excess(route int) float64 { return h.gauges[route].excess }

// current is the headroom that the limits must fit.
func (h *headroomTracker) current(route int) float64 { return h.withExcess(route, h.excess(route)) }

// withExcess is what current would be with another excess.
func (h *headroomTracker) withExcess(route int, excess float64) float64 {
	m := &h.gauges[route]
	return m.headroomAt(m.load, excess)
}

// steady is the headroom that limits are sized for. It leaves a margin for the meter's noise.
func (h *headroomTracker) steady(route int) float64 {
	m := &h.gauges[route]
	return m.headroomAt(m.steadyLoad, m.excess)
}

// lowest is the headroom that fallbacks must fit.
func (h *headroomTracker) lowest(route int) float64 {
	m := &h.gauges[route]
	return max(0, m.rail.Lowest()-m.excess)
}

func (h *headroomTracker) view(route int) Headroom {
	m := &h.gauges[route]
	return Headroom{Now: h.steady(route), Lowest: h.lowest(route), Ceiling: m.capKW, Excess: m.excess, Stale: m.stale}
}
