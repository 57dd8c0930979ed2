package probe

import (
	"context"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
)

// steadyFor is how long an output must stay at a value, since a cloud may carry it past one.
const steadyFor = 1500 * time.Millisecond

// runningInverter is an inverter's running driver.
type runningInverter struct {
	*running[device.InverterStatus]
	inverter device.Inverter
	writes   uint64
}

func startInverter(ctx context.Context, c *config.Inverter, env driver.Env) (*runningInverter, error) {
	inverter, err := driver.NewInverter(c, env)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, o *running[device.InverterStatus]) error { return inverter.Run(ctx, o) }
	return &runningInverter{running: start(ctx, run), inverter: inverter}, nil
}

func (d *runningInverter) write(s device.SetPoint) error {
	d.writes++
	s.ID = d.writes
	d.inverter.Write(s)
	return d.answer()
}

// reach waits for the output to stay near a value. It returns the last that was measured, or NaN.
func (d *runningInverter) reach(wantKW, toleranceKW float64, by time.Time) (gotKW float64, reached bool) {
	var since time.Time
	gotKW = math.NaN()
	reached = d.await(time.Until(by), func(s device.InverterStatus) bool {
		if s.Output == nil {
			return false
		}
		gotKW = s.Output.KW
		if math.Abs(gotKW-wantKW) > toleranceKW {
			since = time.Time{}
			return false
		}
		if since.IsZero() {
			since = s.Output.At
		}
		return s.Output.At.Sub(since) >= steadyFor
	})
	return gotKW, reached
}
