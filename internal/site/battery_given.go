package site

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// givenSinceReport sums what a battery has given since its state of charge last changed.
// Some report that seldom, or stop, and the reserve must hold meanwhile.
type givenSinceReport struct {
	kWh           float64
	stateOfCharge float64
	measuredAt    time.Time
}

func (g *givenSinceReport) observe(s *device.InverterStatus) {
	switch {
	case s.StateOfCharge == nil || s.Output == nil:
		g.measuredAt = time.Time{}
	case *s.StateOfCharge != g.stateOfCharge:
		*g = givenSinceReport{stateOfCharge: *s.StateOfCharge, measuredAt: s.Output.At}
	case g.measuredAt.IsZero():
		g.measuredAt = s.Output.At
	case s.Output.At.After(g.measuredAt):
		g.kWh = max(0, g.kWh+s.Output.KW*s.Output.At.Sub(g.measuredAt).Hours())
		g.measuredAt = s.Output.At
	}
}
