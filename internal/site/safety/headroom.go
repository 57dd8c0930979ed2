package safety

import (
	"math"
	"slices"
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
//   - What an unreachable charger may draw beyond its share is off it too, so the others make room.
//   - 0 ≤ steady ≤ current on each route, so a limit that is sized for the one fits the other.
type headroomTracker struct {
	alarm  *alarm
	gauges []gauge // by route
	// ids and valuations are by route too.
	ids        []wiring.RailID
	valuations []valuation
	// version grows whenever a headroom may have changed.
	version uint64
	// justRead is true while the Guard handles a fresh reading.
	justRead bool
	capKnown bool
	// cutOff is true while the agent has no broker.
	cutOff bool
	// lastReadings holds each circuit's last other load, even from before a restart. It never counts as fresh.
	// The reader of a Total meter starts from it where the chargers' draws are not known.
	lastReadings map[string]device.Reading
}

func newHeadroomTracker(seat *wiring.Seat, alarm *alarm) *headroomTracker {
	h := &headroomTracker{alarm: alarm, lastReadings: map[string]device.Reading{}}
	for r := range seat.Routes {
		h.gauges, h.ids = append(h.gauges, newGauge(seat.Rail(r))), append(h.ids, seat.Rail(r).ID())
	}
	h.valuations = make([]valuation, len(h.ids))
	return h
}

// takeOver keeps the readings of an earlier wiring's tracker, so that an edit is no gap in them.
func (h *headroomTracker) takeOver(old *headroomTracker) {
	h.cutOff, h.capKnown = old.cutOff, old.capKnown
	for r, id := range h.ids {
		k := slices.Index(old.ids, id)
		if k < 0 || !old.gauges[k].live() || !h.gauges[r].rail.Metered {
			continue
		}
		rail, capKW := h.gauges[r].rail, h.gauges[r].capKW
		h.gauges[r] = old.gauges[k]
		h.gauges[r].rail, h.gauges[r].capKW = rail, capKW
	}
	for r := range h.gauges {
		for k := range old.gauges {
			if h.gauges[r].rail.LowestCapKW != nil && old.gauges[k].rail.LowestCapKW != nil {
				h.gauges[r].capKW = old.gauges[k].capKW
			}
		}
	}
}

// beginReading gives a reading to the circuit's rails. It reports whether any took it, and whether a
// headroom changed. A fresh reading permits raises until endReading.
func (h *headroomTracker) beginReading(now time.Time, circuit string, reading *device.Reading) (taken, changed bool) {
	age := now.Sub(reading.At)
	if age < -freshFor || age >= MeterTimeout {
		return false, false
	}
	fresh := age <= freshFor
	if fresh && !h.cutOff && reading.At.After(h.lastReadings[circuit].At) {
		h.lastReadings[circuit] = *reading
	}
	for r := range h.gauges {
		m := &h.gauges[r]
		if !m.rail.Metered || m.rail.Circuit != circuit || !reading.At.After(m.readAt) {
			continue
		}
		if load, ok := LoadOn(m.rail, reading); ok {
			taken = true
			if h.cutOff && m.rail.MeasuresChargers {
				// The reader no longer hears of the other chargers, and takes them for other load.
				last, _ := h.lastLoad(m.rail)
				load = min(load, max(m.rail.WorstLoad+m.others.neverConfirmed, last))
			}
			changed = m.read(reading.At, load, fresh) || changed
		}
	}
	h.justRead = taken && fresh
	if changed {
		h.version++
	}
	return taken, changed
}

func (h *headroomTracker) endReading() { h.justRead = false }

// lastLoad returns a rail's figure in the last reading of its circuit, if there is one.
func (h *headroomTracker) lastLoad(rail *wiring.Rail) (float64, bool) {
	last := h.lastReadings[rail.Circuit]
	if load, ok := LoadOn(rail, &last); ok {
		return load, true
	}
	return 0, false
}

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
			h.version++
		}
	}
}

func (h *headroomTracker) setCap(limitKW float64, known bool) {
	h.capKnown = known
	h.version++
	for r := range h.gauges {
		if m := &h.gauges[r]; m.rail.LowestCapKW != nil && limitKW >= 0 {
			m.capKW = limitKW
		}
	}
}

func (h *headroomTracker) hold(route int, limit float64, until Period) {
	h.gauges[route].heldKW, h.gauges[route].heldUntil = limit, until
	h.version++
}

// setSummary takes what the roster and the wirings say of each rail.
func (h *headroomTracker) setSummary(s *summary, w *wirings) {
	h.version++
	for r := range h.gauges {
		h.gauges[r].others, h.valuations[r] = s.rails[r], w.valuation(r)
	}
}

// permitsRaise is true on the arrival of a fresh reading, or where only worst cases are assumed.
// It looks only at the routes for which loadsRail is true.
func (h *headroomTracker) permitsRaise(now time.Time, loadsRail func(route int) bool) bool {
	if broken(RuleRaiseOnFreshReading) {
		return true
	}
	for r := range h.gauges {
		if m := &h.gauges[r]; m.live() && loadsRail(r) && (!h.justRead || !m.permitsRaise(now)) {
			return false
		}
	}
	return true
}

// readingOverdue reports whether a meter on one of those routes has fallen silent, and its last reading still stands.
func (h *headroomTracker) readingOverdue(now time.Time, loadsRail func(route int) bool) bool {
	for r := range h.gauges {
		if m := &h.gauges[r]; m.live() && loadsRail(r) && !m.recent(now) {
			return true
		}
	}
	return false
}

// measuresCharger reports whether a Total meter works on one of the routes for which loadsRail is true.
func (h *headroomTracker) measuresCharger(loadsRail func(route int) bool) bool {
	for r := range h.gauges {
		if m := &h.gauges[r]; m.live() && m.rail.MeasuresChargers && loadsRail(r) {
			return true
		}
	}
	return false
}

// informed reports whether no meter is stale, and no cap unknown, on the routes for which loadsRail is true.
func (h *headroomTracker) informed(loadsRail func(route int) bool) bool {
	for r := range h.gauges {
		if m := &h.gauges[r]; (m.stale || (m.rail.LowestCapKW != nil && !h.capKnown)) && loadsRail(r) {
			return false
		}
	}
	return true
}

func (h *headroomTracker) routes() int { return len(h.gauges) }

func (h *headroomTracker) hasFreshReading() bool { return h.justRead }

// measure is one of current, steady and lowest.
type measure func(route int, p Period) float64

// current is the headroom that the limits of a period must fit.
func (h *headroomTracker) current(route int, p Period) float64 {
	m := &h.gauges[route]
	return min(m.ceilingKW(p), h.makeRoom(route, p, m.headroomAt(m.load)))
}

// steady is the headroom that limits are sized for. It leaves a margin for the meter's noise.
func (h *headroomTracker) steady(route int, p Period) float64 {
	m := &h.gauges[route]
	return min(m.ceilingKW(p), h.makeRoom(route, p, m.headroomAt(m.steadyLoad)))
}

// lowest is the headroom that fallbacks must fit.
func (h *headroomTracker) lowest(route int, p Period) float64 {
	m := &h.gauges[route]
	return h.makeRoom(route, p, m.lowest())
}

// makeRoom returns the headroom at which the other agents' shares leave room for the unreachable
// chargers. Nobody else has the shares of those, so each counts once.
func (h *headroomTracker) makeRoom(route int, p Period, headroom float64) float64 {
	unreachable, room := h.gauges[route].others.unreachable, headroom
	// Making room for one may leave another's share too small.
	for range unreachable {
		left, rest := headroom, wiring.Even(wiring.Whole)
		for _, l := range unreachable {
			if load, portion := l.unreachable.on(h.ids[route], p); h.exceeds(route, load, portion, room) {
				left, rest = left-load, rest.Minus(portion)
			}
		}
		lower := h.valuations[route].headroomFor(rest.Clamped(), left)
		if left == headroom || lower >= room {
			break
		}
		room = lower
	}
	return room
}

// exceeds reports whether a load is more than a portion carries at a headroom.
func (h *headroomTracker) exceeds(route int, load float64, portion wiring.Portion, headroom float64) bool {
	return load*(1-1e-6) > h.load(route, portion, headroom)
}

// outgrown reports whether a commitment's limits are more than its shares carry now. It looks at the rails for which loadsRail
// is true, and at those whose meter the agent hears, since a charger may have no neighbour on its own phase.
func (h *headroomTracker) outgrown(c *commitment, present Period, loadsRail func(route int) bool) bool {
	for r, id := range h.ids {
		for p := present; p <= present+1 && (loadsRail(r) || h.gauges[r].live()); p++ {
			if load, portion := c.on(id, p); load > 0 && h.exceeds(r, load, portion, h.current(r, p)) {
				return true
			}
		}
	}
	return false
}

// load returns what a portion of a route's rail carries at a headroom.
func (h *headroomTracker) load(route int, portion wiring.Portion, headroom float64) float64 {
	return h.valuations[route].load(portion, headroom)
}
