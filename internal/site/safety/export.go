package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// exportMargin is the part of a plant's full power by which it stays under an export limit, so that noise causes few writes.
const exportMargin = 0.002

// exportGauge follows what a plant may give under one circuit's export limit.
//
// Invariants:
//   - allowedKW is never below the plant's fixed part, and is that without readings. The fixed parts fit the limit with no load at all.
//   - It rises only on a fresh reading, to the plant's output plus its part of the room that the reading shows.
//   - On a reading beyond the limit it falls to the present output less the whole excess, since another plant may be unable to fall.
//     For one reading after a rise from its limit, the plant is taken to have followed.
type exportGauge struct {
	wiring.Export
	// beforeKW is what allowedKW was before the last reading.
	allowedKW, beforeKW float64
	readAt, freshAt     time.Time
}

// read takes the circuit's import. The plant gave at least leastKW while that was measured, and gives outputKW now.
func (g *exportGauge) read(now, at time.Time, importKW, leastKW, outputKW, maxKW float64) {
	age := now.Sub(at)
	if !at.After(g.readAt) || age < -freshFor || age >= MeterTimeout {
		return
	}
	g.readAt = at
	if age <= freshFor {
		g.freshAt = at
	}
	if g.beforeKW < g.allowedKW && outputKW < g.allowedKW && outputKW >= g.beforeKW-measuringError*maxKW {
		// The plant was at its limit, which has just risen. The meter may see it follow before its own measurement does.
		outputKW = g.allowedKW
	}
	g.beforeKW = g.allowedKW
	roomKW := g.LimitKW + importKW - exportMargin*maxKW
	switch {
	case roomKW < -exportMargin*maxKW/2 && !broken(RuleExportFollowsMeter):
		// To cut from leastKW would undo the whole of a recent rise, and the plant would swing for ever.
		// If the cut is too small, the next reading shows it.
		g.allowedKW = min(g.allowedKW, outputKW+roomKW)
	case age <= freshFor:
		// The plant keeps what it uses. What a cloud has left unused goes back to all.
		g.allowedKW = max(leastKW+g.Part*max(0, roomKW), min(g.allowedKW, outputKW))
	}
	g.allowedKW = max(g.allowedKW, g.FixedKW)
}

// followsMeter reports whether the plant would get more if the circuit used more.
func (g *exportGauge) followsMeter(now time.Time) bool { return now.Sub(g.freshAt) < MeterTimeout }

// limitKW returns what the plant may give now.
func (g *exportGauge) limitKW(now time.Time) float64 {
	if !g.followsMeter(now) && !broken(RuleExportAfterSilence) {
		g.allowedKW = g.FixedKW
	}
	return g.allowedKW
}
