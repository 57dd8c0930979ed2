package site

import (
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// A plant ignores its set point once it has been off it by strayPart of its full power for strayFor.
const (
	strayPart = 0.05
	strayFor  = 30 * time.Second
	// A battery that has failed to discharge counts as ignoring for doubtFor, unless it follows a set point other than 0 sooner.
	// The cars then make room, so its set point goes back to 0, and following that proves nothing.
	doubtFor = 4 * time.Minute
)

// strayWatch notices a plant that does not follow its set point.
type strayWatch struct {
	// straysSince is when the output left the set point, or zero. It was fromKW then.
	straysSince, doubtedUntil time.Time
	fromKW                    float64
	// gaveKW is the last output that was off the set point, and askedKW that set point.
	gaveKW, askedKW float64
}

// observeOutput allows for the sun giving less, and for a battery that is nearly full taking less.
func (w *strayWatch) observeOutput(now time.Time, plant *wiring.Plant, outputKW, setPointKW float64) {
	toleranceKW := strayPart * plant.MaxKW
	strays := outputKW > max(0, setPointKW)+toleranceKW || (plant.Battery && outputKW < setPointKW-toleranceKW)
	if !strays {
		w.straysSince = time.Time{}
		if math.Abs(outputKW) > toleranceKW {
			w.doubtedUntil = time.Time{}
		}
		return
	}
	w.gaveKW, w.askedKW = outputKW, setPointKW
	// A slow battery may never catch up with a set point that follows the meter, but it keeps moving towards it.
	moved := plant.Battery && (outputKW-w.fromKW)*math.Copysign(1, setPointKW-w.fromKW) > toleranceKW
	switch {
	case w.straysSince.IsZero(), moved:
		w.straysSince, w.fromKW = now, outputKW
	case plant.Battery && outputKW < setPointKW && now.Sub(w.straysSince) >= strayFor:
		w.doubtedUntil = now.Add(doubtFor)
	}
}

func (w *strayWatch) ignoring(now time.Time) bool {
	return now.Before(w.doubtedUntil) || (!w.straysSince.IsZero() && now.Sub(w.straysSince) >= strayFor)
}

func (w *strayWatch) lastIgnored() string {
	return fmt.Sprintf("the inverter gave %.1f kW when its set point was %.1f kW", w.gaveKW, w.askedKW)
}
