package probe

import (
	"cmp"
	"context"
	"io"
	"math"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/device/modbus"
	"gamenet.dev/gamenet/internal/device/mqttdevice"
	"gamenet.dev/gamenet/internal/device/sunspec"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// MinInverterHold leaves a device's timer a few seconds.
	MinInverterHold = 7 * time.Second
	// leastSun is the part of its full power that a plant must give for a limit to be seen.
	leastSun = 0.1
	// followWithin is how long after its timer's end a device may take to reach its fallback.
	followWithin = 10 * time.Second
	// slowestOutput leaves a second of the time for which an agent believes a measurement.
	slowestOutput = 4 * time.Second
	// shownWithin is how long an MQTT device gets to show the set point that it has.
	shownWithin = 3 * time.Second
)

// Inverter is a trial of one solar plant or battery.
type Inverter struct {
	Device *config.Inverter
	Env    driver.Env
	// BatteryKW is the power at which a battery is charged and discharged.
	BatteryKW float64
	// Hold is how long a set point gets to take effect, and the time of its timer. Wait is how long the device may take to connect.
	Hold, Wait time.Duration
}

// inverterTrial is an Inverter under way.
type inverterTrial struct {
	Inverter
	*report
	driver *runningInverter
	// noTimer says why the device's timer cannot be used, or is empty.
	noTimer string
	// saved is how a SunSpec device was found, and foundKW the set point that an MQTT device showed.
	saved   sunspec.Settings
	foundKW *float64
	// changed is true where it is left otherwise.
	changed bool
}

// Run tries set points, and then puts back what it found, even if ctx has ended. It reports whether the device's timer was seen to work.
func (p Inverter) Run(ctx context.Context, out io.Writer) (reverts bool, err error) {
	// A terminal or a pipe that goes away must not leave a set point in force.
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	t := &inverterTrial{Inverter: p, report: &report{out: out}}
	if p.Device.SunSpec != nil {
		if err := modbus.WithSunSpec(ctx, *p.Device, t.inspect); err != nil {
			t.print(failed, "the inverter at %s cannot be read: %v", p.Device.SunSpec.Address, err)
		}
	} else if set := p.Device.MQTT.Set; set == nil || !strings.Contains(set.Payload, "${seconds}") {
		t.noTimer = "its set point has no ${seconds}"
	}
	if t.failed {
		return false, t.err()
	}
	if err := t.connect(ctx); err != nil {
		return false, err
	}
	defer func() { t.driver.stop() }()
	found := t.driver.latest()
	t.describe(found)
	if !t.failed && p.Device.MQTT != nil {
		t.checkPace(found.Output.At)
	}
	if t.failed || p.Device.Traits.MeasuredOnly {
		return false, t.err()
	}
	if topics, ok := t.driver.inverter.(*mqttdevice.Inverter); ok {
		t.noteSetPoint(topics)
	}
	try := t.trySolar
	if p.Device.Battery {
		try = t.tryBattery
	}
	reverts, err = t.tryTimer(ctx, try(found))
	t.restore(context.WithoutCancel(ctx))
	return reverts, cmp.Or(err, ctx.Err(), t.err())
}

func (t *inverterTrial) inspect(d *sunspec.Device) (err error) {
	t.print(fact, "%s, with the SunSpec models %v", cmp.Or(d.Name, "no name"), d.Models)
	t.print(fact, "it is measured by %s", d.Measures)
	switch {
	case d.FullKW == 0:
		t.print(unchecked, "its full power, which it does not state: 100%% is taken to be %g kW", t.Device.MaxKW)
	case d.FullKW > 1.01*t.Device.MaxKW:
		t.print(warning, "its full power is %g kW, and the site would allow for only %g kW", d.FullKW, t.Device.MaxKW)
	default:
		t.print(fact, "its full power is %g kW", d.FullKW)
	}
	if d.Hybrid {
		t.print(warning, "it has both solar panels and a battery, and its AC power is their sum: an agent cannot tell them apart")
	}
	if t.Device.Traits.MeasuredOnly {
		return nil
	}
	if err := d.CheckControl(); err != nil {
		t.print(failed, "%v", err)
		return nil
	}
	t.print(fact, "it is controlled by %s", d.Controls)
	if d.NoGridCharging {
		t.print(warning, "its ChaGriSet forbids charging from the grid, and the agent leaves that as it is")
	}
	switch {
	case !d.HasTimer:
		t.noTimer = "it has no revert timer"
	case !d.HasFallback && !t.Device.Battery:
		t.noTimer = "its timer can only lift the limit altogether"
	case !d.HasFallback:
		t.print(warning, "its timer hands it back to its own control: set that to rest, or else leave out reverts")
	}
	t.saved, err = d.Save()
	return err
}

func (t *inverterTrial) connect(ctx context.Context) (err error) {
	d, err := startInverter(ctx, t.Device, t.Env)
	if err != nil {
		return err
	}
	t.driver = d
	d.await(t.Wait, func(s device.InverterStatus) bool {
		return s.Online && (s.Problem != "" || s.Output != nil && (s.StateOfCharge != nil || !t.Device.Battery))
	})
	if s := d.latest(); !s.Online {
		err = context.Cause(d.ctx)
		d.stop()
		if err == nil {
			t.print(failed, "%s", cmp.Or(s.Problem, "the inverter was not heard from within "+t.Wait.String()))
		}
		return cmp.Or(err, t.err())
	}
	return nil
}

func (t *inverterTrial) describe(s device.InverterStatus) {
	switch {
	case s.Problem != "":
		t.print(failed, "%s", s.Problem)
	case s.Output == nil:
		t.print(failed, "it gives no output")
	case t.Device.Battery && s.StateOfCharge == nil:
		t.print(failed, "it gives no state of charge")
	case t.Device.Battery:
		t.print(passed, "it gives %.2f kW, and is %.0f%% full", s.Output.KW, 100**s.StateOfCharge)
	case s.Output.KW < -leastSun*t.Device.MaxKW:
		t.print(failed, "it gives %.2f kW, and a plant's output is positive: check the sign of the scale", s.Output.KW)
	default:
		t.print(passed, "it gives %.2f kW", s.Output.KW)
	}
}

// noteSetPoint notes the set point to leave. One that an agent gave with a timer must not be put back with none.
func (t *inverterTrial) noteSetPoint(topics *mqttdevice.Inverter) {
	t.driver.await(shownWithin, func(device.InverterStatus) bool { return topics.SetPointKW() != nil })
	t.foundKW = topics.SetPointKW()
	switch {
	case t.foundKW == nil || t.noTimer != "":
	case t.Device.Battery && *t.foundKW != 0:
		t.print(warning, "it shows a set point of %g kW, which may have a timer, so it will be left at rest", *t.foundKW)
		t.foundKW, t.changed = new(0.0), true
	case !t.Device.Battery && *t.foundKW < t.Device.MaxKW:
		t.print(fact, "it shows a limit of %g kW: waiting %v, in case that has a timer", *t.foundKW, safety.SetPointLasts)
		t.driver.await(safety.SetPointLasts, func(device.InverterStatus) bool { return false })
		t.foundKW = topics.SetPointKW()
	}
}

// checkPace waits for the two measurements after that of a time.
func (t *inverterTrial) checkPace(last time.Time) {
	for range 2 {
		if !t.driver.await(slowestOutput, func(s device.InverterStatus) bool { return s.Output != nil && s.Output.At.After(last) }) {
			t.print(failed, "its output must come at least every %v, or its agent counts it as not measured", slowestOutput)
			return
		}
		last = time.Now()
	}
	t.print(passed, "its output comes often enough")
}

// trySolar sets no limit above what the plant gives now. It returns the set point that was seen to take effect, or nil.
func (t *inverterTrial) trySolar(found device.InverterStatus) *device.SetPoint {
	thirdKW := math.Floor(max(found.Output.KW, 0)/3*100) / 100
	s := device.SetPoint{OutputKW: 2 * thirdKW, FallbackKW: thirdKW}
	if !t.set(s) {
		return nil
	}
	if found.Output.KW < leastSun*t.Device.MaxKW {
		t.print(unchecked, "whether a limit holds it back: that needs sun for %g kW", leastSun*t.Device.MaxKW)
		return nil
	}
	switch gotKW, reached := t.driver.reach(s.OutputKW, tolerance(s), time.Now().Add(t.Hold)); {
	case reached:
		t.print(passed, "the limit took effect: it gives %.2f kW", gotKW)
		return &s
	case t.driver.ctx.Err() != nil:
	case gotKW < s.OutputKW:
		t.print(unchecked, "whether a limit holds it back: it gives %.2f kW, as under a cloud", gotKW)
	default:
		t.print(failed, "the limit did not take effect: it gives %.2f kW", gotKW)
	}
	return nil
}

// tryBattery returns the last set point that was seen to take effect, or nil.
func (t *inverterTrial) tryBattery(found device.InverterStatus) (inForce *device.SetPoint) {
	for _, step := range []struct {
		what     string
		outputKW float64
		possible bool
	}{{"charging", -t.BatteryKW, *found.StateOfCharge < 0.95}, {"discharging", t.BatteryKW, *found.StateOfCharge > 0.15}} {
		s := device.SetPoint{OutputKW: step.outputKW}
		if !step.possible {
			t.print(unchecked, "%s, at that state of charge", step.what)
			continue
		}
		if !t.set(s) {
			return nil
		}
		gotKW, reached := t.driver.reach(s.OutputKW, tolerance(s), time.Now().Add(t.Hold))
		switch {
		case t.driver.ctx.Err() != nil:
			return nil
		case !reached:
			t.print(failed, "%s did not take effect: it gives %.2f kW", step.what, gotKW)
			return nil
		}
		t.print(passed, "%s took effect: it gives %.2f kW", step.what, gotKW)
		inForce = &s
	}
	return inForce
}

// tolerance keeps a set point well apart from its fallback.
func tolerance(s device.SetPoint) float64 { return math.Abs(s.OutputKW-s.FallbackKW) / 4 }

// tryTimer gives the set point in force a timer, and then only reads. A timer that reading starts again must not pass.
func (t *inverterTrial) tryTimer(ctx context.Context, inForce *device.SetPoint) (reverts bool, err error) {
	lasts := warning
	if t.Device.Traits.Reverts {
		lasts = failed
	}
	const consequence = "a set point lasts while its agent is gone, so leave out reverts"
	if t.noTimer != "" {
		t.print(lasts, "%s: %s", t.noTimer, consequence)
		return false, nil
	}
	if inForce == nil {
		t.print(unchecked, "its timer, since no set point was seen to take effect")
		return false, nil
	}
	s := *inForce
	s.Until = time.Now().Add(t.Hold)
	if !t.set(s) {
		return false, nil
	}
	t.driver.stop()
	t.print(fact, "dropped the connection, as a dead agent would, and reading again")
	if err := t.connect(ctx); err != nil {
		return false, err
	}
	if now := t.driver.latest().Output; now == nil || math.Abs(now.KW-s.OutputKW) > tolerance(s) {
		t.print(unchecked, "its timer, since the set point ended before its time")
		return false, nil
	}
	gotKW, reached := t.driver.reach(s.FallbackKW, tolerance(s), s.Until.Add(min(t.Hold, followWithin)))
	switch {
	case reached:
		t.print(passed, "its timer works: with no further write, it gives %.2f kW", gotKW)
	case ctx.Err() == nil:
		t.print(lasts, "after its timer it gives %.2f kW, and not %g kW: %s", gotKW, s.FallbackKW, consequence)
	}
	return reached, nil
}

func (t *inverterTrial) set(s device.SetPoint) bool {
	began := time.Now()
	err := t.driver.write(s)
	switch {
	case err == nil:
		t.print(passed, "it confirmed a set point of %.4g kW in %v", s.OutputKW, time.Since(began).Round(time.Millisecond))
	case t.driver.ctx.Err() == nil:
		t.print(failed, "it does not confirm a set point of %.4g kW: %v", s.OutputKW, err)
	}
	return err == nil
}

func (t *inverterTrial) restore(ctx context.Context) {
	t.driver.stop()
	var err error
	switch {
	case t.Device.SunSpec != nil:
		err = modbus.WithSunSpec(ctx, *t.Device, func(d *sunspec.Device) error { return d.Restore(t.saved) })
	case t.foundKW != nil:
		err = t.leave(ctx, *t.foundKW)
	default:
		restKW := t.Device.MaxKW
		if t.Device.Battery {
			restKW = 0
		}
		err = t.leave(ctx, restKW)
		if err == nil {
			t.print(warning, "it showed no set point at first, and is left with one of %g kW", restKW)
			return
		}
	}
	if err != nil {
		t.print(failed, "it may still have the probe's set point, so reset it by hand: %v", err)
		return
	}
	if !t.changed {
		t.print(fact, "it is left as it was found")
	}
}

// leave gives the device a set point that lasts.
func (t *inverterTrial) leave(ctx context.Context, outputKW float64) error {
	if err := t.connect(ctx); err != nil {
		return err
	}
	return t.driver.write(device.SetPoint{OutputKW: outputKW, FallbackKW: outputKW})
}
