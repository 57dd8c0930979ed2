package measure

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// powerMargin allows for a high voltage and a generous rating.
	powerMargin = 1.25
	// slackKWh allows for a register that moves in coarse steps.
	slackKWh = 1
)

// Energy is a session's energy. It never falls, and never grows faster than the charger can deliver.
type Energy struct {
	KWh float64 `json:"kWh"`
	// FirstKWh is the register's first reading. It is nil in a session that was stored without one.
	FirstKWh *float64 `json:"firstKWh,omitempty"`
	// Last is the latest reading that counted.
	Last *Reading `json:"last,omitempty"`
	// outlier is the latest reading, if it did not follow from Last.
	outlier *Reading
}

// Reading is a register's value.
type Reading struct {
	KWh float64   `json:"kWh"`
	At  time.Time `json:"at"`
}

// Add counts what the register has gained. A reading that does not follow from the last is a
// glitch, unless the next one follows from it: then the register was reset, and counting goes on from there.
func (e *Energy) Add(r Reading, maxKW float64) {
	follows := func(from *Reading) bool {
		gained := r.KWh - from.KWh
		return gained >= 0 && gained <= powerMargin*maxKW*max(r.At.Sub(from.At).Hours(), 0)+slackKWh
	}
	switch {
	case e.Last == nil:
		e.FirstKWh = new(r.KWh)
	case follows(e.Last):
		e.KWh += r.KWh - e.Last.KWh
	case e.outlier != nil && r.KWh > e.outlier.KWh && follows(e.outlier):
		if e.KWh == 0 { // The first reading was the glitch.
			e.FirstKWh = new(e.outlier.KWh)
		}
		e.KWh += r.KWh - e.outlier.KWh
	default:
		e.outlier = &r
		return
	}
	e.Last, e.outlier = &r, nil
}

// Register returns the session's first and latest readings.
func (e *Energy) Register() device.Register {
	if e.Last == nil {
		return device.Register{}
	}
	firstKWh := e.Last.KWh - e.KWh
	if e.FirstKWh != nil {
		firstKWh = *e.FirstKWh
	}
	wh := func(kWh float64) float64 { return math.Round(kWh*1e6) / 1e3 }
	return device.Register{Known: true, StartWh: wh(firstKWh), NowWh: wh(e.Last.KWh)}
}
