package probe

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
)

const toleranceA = 1.5

// Charger is a trial of one charger.
type Charger struct {
	Device *config.Device
	Env    driver.Env
	// LimitA is set for the time of Hold, and FallbackA from then on.
	LimitA, FallbackA float64
	Hold              time.Duration
	// Wait is how long the charger may take to connect.
	Wait time.Duration
}

// Run sets a limit, and watches it take effect and expire. For an OCPP charger it returns the form that worked.
func (p Charger) Run(ctx context.Context, out io.Writer) (station.Form, error) {
	r := &report{out: out}
	d, err := p.connect(ctx, r)
	if err != nil {
		return station.Form{}, err
	}
	defer d.stop()
	d.describe(r)
	if !p.Device.Traits.Expires {
		r.print(warning, "this charger's limit cannot expire: it keeps its last one while its agent is gone, or if this probe is stopped")
	}

	due := time.Now().Add(p.Hold)
	if !d.set(r, device.Step{From: time.Now(), LimitA: p.LimitA}, device.Step{From: due, LimitA: p.FallbackA}) {
		return station.Form{}, cmp.Or(context.Cause(d.ctx), r.err())
	}
	effective := d.watch(r, "the limit", p.LimitA, time.Now(), due.Add(-p.Hold/5))
	form := d.describeForm(r)
	switch {
	case !p.Device.Traits.Expires:
		d.set(r, device.Step{LimitA: p.FallbackA})
	case p.FallbackA < p.LimitA:
		// A running driver might send the schedule again. A new one does not have it, so any step down is the charger's own.
		d.stop()
		r.print(fact, "dropped the connection, as a dead agent would, and listening again")
		d, err = p.connect(ctx, r)
		if err != nil {
			return form, err
		}
		defer d.stop()
		d.await(time.Until(due), func(device.Status) bool { return false })
		if effective {
			d.watch(r, "the step down, with no further write,", p.FallbackA, due, time.Now().Add(p.Hold))
		} else {
			r.print(unchecked, "the step down, since the limit before it was not seen")
		}
	}
	if err := cmp.Or(context.Cause(d.ctx), r.err()); err != nil {
		return form, err
	}
	r.print(fact, "the charger is left with a limit of %g A", p.FallbackA)
	return form, nil
}

// runningCharger is a charger's running driver.
type runningCharger struct {
	*running[device.Status]
	charger device.Charger
	station *station.Station // nil for other drivers
}

func (p Charger) connect(ctx context.Context, r *report) (*runningCharger, error) {
	charger, err := driver.NewCharger(p.Device, p.Env)
	if err != nil {
		return nil, err
	}
	run := func(ctx context.Context, o *running[device.Status]) error { return charger.Run(ctx, o) }
	d := &runningCharger{running: start(ctx, run), charger: charger}
	if o, ok := charger.(*driver.OCPP); ok {
		d.station = o.Station()
	}
	if d.await(p.Wait, func(s device.Status) bool { return s.Online }) {
		return d, nil
	}
	err = context.Cause(d.ctx)
	if err == nil {
		r.print(failed, "the charger was not heard from within %v", p.Wait)
	}
	d.stop()
	return nil, cmp.Or(err, r.err())
}

func (d *runningCharger) describe(r *report) {
	r.print(passed, "the charger is connected")
	if d.station == nil {
		return
	}
	f := d.station.Facts()
	units := map[[2]bool]string{{true, false}: "amperes", {false, true}: "watts", {true, true}: "amperes or watts", {}: "units that it does not name"}
	if f.Vendor != "" {
		r.print(fact, "%s", strings.TrimSpace(f.Vendor+" "+f.Model+" "+f.Firmware))
	}
	r.print(fact, "it speaks %s", f.Version)
	r.print(fact, "features: %s", cmp.Or(strings.Join(f.Features, ", "), "not stated"))
	r.print(fact, "connectors: %d; limits in %s; stack levels up to %d", f.Connectors, units[[2]bool{f.Amperes, f.Watts}], f.MaxStackLevel)
	if f.ClockOffset == nil {
		r.print(unchecked, "its clock, since it has sent no timestamp")
	} else {
		r.print(fact, "its clock is off by %v", f.ClockOffset.Round(time.Second))
	}
}

func (d *runningCharger) describeForm(r *report) station.Form {
	if d.station == nil {
		return station.Form{}
	}
	f := d.station.Facts()
	r.print(fact, "it takes a %s at stack level %d, in %s", f.Form.Purpose, f.Form.StackLevel, f.Form.Unit)
	if f.Form.Relative {
		r.print(warning, "it takes only relative profiles, so a car gets more than the fallback only through a TxProfile")
	}
	r.print(fact, "it measures %s, every %d s", cmp.Or(strings.Join(f.Measurands, ", "), "nothing that it names"), f.SampleSeconds)
	if f.Problem != "" {
		r.print(warning, "%s", f.Problem)
	}
	return f.Form
}

// set tries more than once, as the safety layer does: a first search for a form can run out of time.
func (d *runningCharger) set(r *report, steps ...device.Step) bool {
	var err error
	for try := range uint64(3) {
		began := time.Now()
		d.charger.Write(device.Schedule{ID: try + 1, Steps: steps})
		err = d.answer()
		if d.ctx.Err() != nil {
			return false
		}
		if err == nil {
			r.print(passed, "it confirmed a limit of %g A in %v", steps[0].LimitA, time.Since(began).Round(time.Millisecond))
			return true
		}
	}
	r.print(failed, "it confirms no limit, so its agent would count it at full power: %v", err)
	return false
}

// watch reports whether a limit took effect, judged by the car's current, or else by the limit that the charger states.
func (d *runningCharger) watch(r *report, what string, limitA float64, from, until time.Time) bool {
	peakA, measured := 0.0, false
	atLimit := d.await(time.Until(until), func(s device.Status) bool {
		if s.Draw != nil && s.Draw.At.After(from) && s.Session != "" {
			peakA, measured = slices.Max(s.Draw.CurrentA[:]), true
		}
		return measured && peakA <= limitA+toleranceA && peakA >= limitA-toleranceA
	})
	switch {
	case atLimit:
		r.print(passed, "%s took effect: the car draws %.1f A, measured after %v", what, peakA, time.Since(from).Round(time.Second))
		return true
	case peakA > limitA:
		r.print(failed, "%s did not take effect: the car draws %.1f A, and may draw %g A", what, peakA, limitA)
		return false
	case d.ctx.Err() != nil:
		return false
	}
	r.print(unchecked, "whether %s holds a car back: none was measured drawing %g A", what, limitA)
	if d.station == nil {
		return false
	}
	statedA, err := d.station.StatedLimitA()
	switch {
	case err != nil:
		r.print(unchecked, "the charger's own word on it: %v", err)
	case math.IsInf(statedA, 1):
		r.print(failed, "%s did not take effect: the charger says that it has no limit", what)
	case statedA < device.MinimumA && limitA >= device.MinimumA:
		r.print(failed, "%s did not take effect: the charger says %.3g A, so something else keeps a car from charging", what, statedA)
	case statedA < limitA-toleranceA:
		r.print(unchecked, "the charger's own word on it: it says %.3g A, so a lower limit hides ours", statedA)
	case statedA > limitA+toleranceA:
		r.print(failed, "%s did not take effect: the charger says that its limit is %.3g A", what, statedA)
	default:
		r.print(passed, "%s took effect, by the charger's word: it says %.3g A", what, statedA)
		return true
	}
	return false
}
