package safety

import (
	"cmp"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// freshFor is how old a reading may be, on arrival and by the reader's clock, to justify a raise.
	freshFor = 2*ClockError + time.Second
	// At that moment, none of the agent's other meters may have missed two readings. These bound that time.
	minRecentFor, maxRecentFor = 8 * time.Second, MeterTimeout / 2
	// peakWindow is half the time for which a peak of the load is remembered.
	peakWindow = 8 * time.Second
)

// gauge follows one rail's headroom.
type gauge struct {
	rail *wiring.Rail
	// load is the latest reading, taken at readAt. The latest that came in time was taken at freshAt.
	load            float64
	readAt, freshAt time.Time
	// interval is about the shortest time between two of those, or 0 until there are two.
	interval time.Duration
	stale    bool
	capKW    float64
	// heldKW is a ceiling that the agent has chosen, to save money. No promise rests on it.
	heldKW float64
	// heldUntil is the last period to which it applies.
	heldUntil Period
	// others is what the roster says of the rail.
	others railSummary

	// steadyLoad is a load that noise seldom exceeds. Limits are sized for it, so that they need not
	// follow every reading. A quiet meter costs no reserve.
	steadyLoad float64
	steadyAt   time.Time
	// peaks are the highest loads of this peakWindow, which began at peakAt, and of the last.
	peaks  [2]float64
	peakAt time.Time
	// jitter is the usual step between readings, and lastGap the latest step.
	jitter, lastGap float64
}

func newGauge(rail *wiring.Rail) gauge {
	g := gauge{rail: rail, load: rail.WorstLoad, steadyLoad: rail.WorstLoad, stale: rail.Metered, capKW: math.Inf(1), heldKW: math.Inf(1), others: railSummary{loweredLimit: math.Inf(1)}}
	if rail.LowestCapKW != nil {
		g.capKW = *rail.LowestCapKW
	}
	return g
}

// read takes a reading that is newer than the last, and reports whether the headroom has changed.
func (g *gauge) read(at time.Time, load float64, fresh bool) bool {
	was, wasSteady, wasStale := g.load, g.steadyLoad, g.stale
	if !fresh && g.stale {
		// A meter that is always late counts as silent, unless it reads above the worst load.
		g.load, g.readAt = load, at
		g.expire()
		return g.load != was
	}
	if fresh {
		if !g.freshAt.IsZero() {
			g.interval = min(at.Sub(g.freshAt), cmp.Or(g.interval+g.interval/8, maxRecentFor))
		}
		g.freshAt = at
	}
	if g.stale {
		g.peaks, g.peakAt, g.steadyAt, g.lastGap, was = [2]float64{load, load}, at, time.Time{}, 0, load
	}
	g.load, g.readAt, g.stale = load, at, false

	// A lone step is a load that has switched, not noise.
	gap := math.Abs(load - was)
	g.jitter += (min(gap, g.lastGap) - g.jitter) / 16
	g.lastGap = gap
	if at.Sub(g.peakAt) >= peakWindow {
		g.peaks, g.peakAt = [2]float64{load, g.peaks[0]}, at
	}
	g.peaks[0] = max(g.peaks[0], load)

	target := max(g.peaks[0], g.peaks[1]) + 4*g.jitter
	if g.rail.MeasuresChargers {
		// The meter's reader has already waited for a low load to last.
		target = load + 4*g.jitter
	}
	slack := g.steadyLoad - target
	if wasStale || load > g.steadyLoad || slack > 4*g.jitter+g.rail.Limit/1000 || (slack > 0 && at.Sub(g.steadyAt) > 5*time.Minute) {
		g.steadyLoad, g.steadyAt = target, at
	}
	return wasStale || g.load != was || g.steadyLoad != wasSteady
}

// expire assumes the worst, or the last reading if that was worse still.
func (g *gauge) expire() {
	if !g.readAt.IsZero() && !broken(RuleWorstLoadAfterSilence) {
		g.load = max(g.load, g.rail.WorstLoad)
	}
	g.steadyLoad, g.stale = g.load, true
}

// limit is the rail's, or a lower one from an edit that has not reached this agent yet.
func (g *gauge) limit() float64 { return min(g.rail.Limit, g.others.loweredLimit) }

// headroomAt returns what the chargers under control may take together, at some other load.
func (g *gauge) headroomAt(load float64) float64 {
	unmeasured := g.others.excess
	if g.live() && g.rail.MeasuresChargers {
		// What these draw is in the load already.
		unmeasured -= g.others.neverConfirmed
	}
	return max(0, min(g.limit()-load-unmeasured, g.capKW-g.others.excess))
}

// ceilingKW returns what the agent has chosen to keep within in a period.
func (g *gauge) ceilingKW(p Period) float64 {
	if p > g.heldUntil {
		return math.Inf(1)
	}
	return g.heldKW
}

// lowest returns the least that headroomAt can be.
func (g *gauge) lowest() float64 {
	return max(0, min(g.rail.Lowest(), g.limit()-g.rail.WorstLoad)-g.others.excess)
}

// live is true for a meter whose readings come in time.
func (g *gauge) live() bool { return g.rail.Metered && !g.stale }

// recent is true for a live meter whose last reading is not overdue.
func (g *gauge) recent(now time.Time) bool {
	return now.Sub(g.freshAt) <= min(max(2*cmp.Or(g.interval, maxRecentFor), minRecentFor), maxRecentFor)
}

// permitsRaise is like recent, but does not take a meter for a slow one until it has given two readings.
func (g *gauge) permitsRaise(now time.Time) bool {
	return g.recent(now) && (g.interval > 0 || now.Sub(g.freshAt) <= minRecentFor)
}
