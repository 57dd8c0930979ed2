package probe

import (
	"context"
	"fmt"
	"io"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	readingsShown = 3
	// slowMeter is the gap between readings past which the meter, and not the agents, decides how fast load is shed.
	slowMeter = 5 * time.Second
)

// Meter shows a few readings, each of which may take up to wait, and judges them.
func Meter(ctx context.Context, meter device.Meter, wait time.Duration, out io.Writer) error {
	ctx, stop := context.WithCancelCause(ctx)
	readings, ended := make(chan device.Reading, readingsShown), make(chan struct{})
	go func() {
		defer close(ended)
		stop(meter.Run(ctx, func(r device.Reading) {
			select {
			case readings <- r:
			default:
			}
		}))
	}()
	defer func() {
		stop(nil)
		<-ended
	}()

	r := &report{out: out}
	var last device.Reading
	var gap time.Duration
	for i := range readingsShown {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(wait):
			r.print(failed, "no reading came within %v", wait)
			return r.err()
		case reading := <-readings:
			r.print(fact, "%s", describe(reading))
			if i > 0 {
				gap = max(gap, reading.At.Sub(last.At))
			}
			last = reading
		}
	}
	judge(r, last, gap)
	return r.err()
}

func describe(r device.Reading) string {
	text := r.At.Format(time.TimeOnly)
	if r.PowerKW != nil {
		text += fmt.Sprintf("  %.2f kW", *r.PowerKW)
	}
	if a := r.CurrentA; a != nil {
		text += fmt.Sprintf("  L1 %.1f A  L2 %.1f A  L3 %.1f A", a[0], a[1], a[2])
	}
	return text
}

func judge(r *report, last device.Reading, gap time.Duration) {
	gap = gap.Round(100 * time.Millisecond)
	if gap > slowMeter {
		r.print(warning, "readings come up to %v apart, and an overload goes unseen for that long", gap)
	} else {
		r.print(passed, "readings come at most %v apart", gap)
	}
	if last.PowerKW != nil && *last.PowerKW < 0 {
		r.print(warning, "the circuit exports; if nothing on it generates, a current clamp is the wrong way round")
	}
	if last.PowerKW == nil || last.CurrentA == nil {
		return
	}
	sumA := last.CurrentA[0] + last.CurrentA[1] + last.CurrentA[2]
	switch volts := *last.PowerKW * 1000 / sumA; {
	case sumA < 3 || min(last.CurrentA[0], last.CurrentA[1], last.CurrentA[2]) < 0:
		r.print(unchecked, "whether power and currents agree: that needs an import on every phase, and 3 A in all")
	case volts < 40 || volts > 310:
		r.print(failed, "power and currents imply %.4g V: check the scales, the word order and the clamps", volts)
	default:
		r.print(passed, "power and currents agree")
	}
}
