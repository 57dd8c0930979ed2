package sunspec_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/sunspec"
	"gamenet.dev/gamenet/internal/testenv/inverter"
)

const fullKW = 50

// line joins the driver to an inverter. If cutAfter is not negative, it fails once it has passed that many writes.
type line struct {
	*inverter.Inverter
	cutAfter int
}

func (l *line) Read(address uint16, count int) ([]uint16, error) {
	words, err := l.Inverter.Read(address, count)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", sunspec.ErrRefused, err)
	}
	return words, nil
}

func (l *line) Write(address uint16, words []uint16) error {
	if l.cutAfter == 0 {
		return errors.New("cut")
	}
	l.cutAfter--
	return l.Inverter.Write(address, words)
}

func scan(t *testing.T, o inverter.Options) (*sunspec.Device, *line) {
	t.Helper()
	o.FullKW = fullKW
	l := &line{inverter.New(o), -1}
	d, err := sunspec.Scan(l, config.Inverter{Battery: o.Battery, MaxKW: fullKW})
	if err != nil {
		t.Fatal(err)
	}
	return d, l
}

func measure(t *testing.T, d *sunspec.Device) sunspec.State {
	t.Helper()
	s, err := d.Measure()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func set(t *testing.T, d *sunspec.Device, outputKW, fallbackKW float64, seconds int) sunspec.Order {
	t.Helper()
	order, err := d.Set(outputKW, fallbackKW, seconds)
	if err != nil {
		t.Fatal(err)
	}
	if difference, err := d.Differs(order); difference != "" || err != nil {
		t.Fatalf("after a write: %s, %v", difference, err)
	}
	return order
}

func near(got *float64, want float64) bool { return got != nil && math.Abs(*got-want) < 1e-6 }

func wantKW(t *testing.T, l *line, when string, want float64) {
	t.Helper()
	if got := l.OutputKW(); !near(&got, want) {
		t.Errorf("%s it gives %g kW, want %g", when, got, want)
	}
}

func TestEveryMeasuringModelAtEveryBase(t *testing.T) {
	for i, model := range strings.Fields("101 102 103 111 112 113 701") {
		d, l := scan(t, inverter.Options{Models: "1 120 " + model, Base: []int{40000, 50000, 0}[i%3]})
		l.SetSun(43.21)
		if s := measure(t, d); !near(s.OutputKW, 43.21) || s.Problem != "" {
			t.Errorf("model %s gives %v kW, and the problem %q", model, *s.OutputKW, s.Problem)
		}
		if d.Name != "gamenet tests Made-up inverter" || d.FullKW != fullKW || d.CheckControl() == nil {
			t.Errorf("model %s is described as %+v", model, d.Description)
		}
		state, fault := model+".St", 7.0
		if model == "701" {
			state, fault = "701.InvSt", 6
		}
		l.Set(model+".W", math.NaN())
		if s := measure(t, d); s.OutputKW != nil || !strings.Contains(s.Problem, "has no value") {
			t.Errorf("model %s with no W gives %+v", model, s)
		}
		l.Set(state, 1)
		if s := measure(t, d); !near(s.OutputKW, 0) || s.Problem != "" {
			t.Errorf("model %s asleep gives %+v", model, s)
		}
		l.Set(state, fault)
		if s := measure(t, d); !strings.Contains(s.Problem, "fault") {
			t.Errorf("model %s at fault gives %+v", model, s)
		}
	}
}

func TestAScaleFactorIsReadWithItsValue(t *testing.T) {
	d, l := scan(t, inverter.Options{Models: "1 103"})
	l.SetSun(3.2)
	for _, exponent := range []float64{-1, 2} {
		l.Set("103.W_SF", exponent)
		if s := measure(t, d); !near(s.OutputKW, 3.2) {
			t.Errorf("with a scale factor of %g: %+v", exponent, s)
		}
	}
	for _, exponent := range []float64{math.NaN(), 11} {
		l.Set("103.W_SF", exponent)
		if s := measure(t, d); s.OutputKW != nil {
			t.Errorf("with a scale factor of %g it gives %g kW", exponent, *s.OutputKW)
		}
	}
	l.Set("103.W_SF", 1)
	l.SetSun(4 * fullKW)
	if s := measure(t, d); s.OutputKW != nil || !strings.Contains(s.Problem, "says 200 kW") {
		t.Errorf("four times its full power gives %+v", s)
	}
}

func TestStateOfCharge(t *testing.T) {
	for model, point := range map[string]string{"713": "713.SoC", "802": "802.SoC", "124 120": "124.ChaState"} {
		d, l := scan(t, inverter.Options{Models: "1 103 " + model, Battery: true})
		l.Set(point, 1234)
		if s := measure(t, d); !near(s.StateOfCharge, 0.1234) || d.CapacityKWh != 20 {
			t.Errorf("%s gives %+v of %g kWh", point, s, d.CapacityKWh)
		}
		for _, count := range []float64{math.NaN(), 10_100} {
			l.Set(point, count)
			if s := measure(t, d); s.StateOfCharge != nil || !strings.Contains(s.Problem, "state of charge") {
				t.Errorf("%s at %g gives %+v", point, count, s)
			}
		}
	}
	for point, fault := range map[string]float64{"713.Sta": 2, "802.State": 99} {
		d, l := scan(t, inverter.Options{Models: "1 103 713 802", Battery: true})
		l.Set(point, fault)
		if s := measure(t, d); s.Problem != "the battery reports a fault" {
			t.Errorf("%s gives the problem %q", point, s.Problem)
		}
	}
}

func TestAPercentageIsOfTheDevicesOwnSetting(t *testing.T) {
	for _, models := range []string{"120", "120 121", "702", "120 702"} {
		l := &line{inverter.New(inverter.Options{Models: "1 103 123 " + models, FullKW: 40}), -1}
		if strings.Contains(models, " ") {
			l.Set("120.WRtg", 6000)
			l.Set("702.WMaxRtg", 6000)
		}
		d, err := sunspec.Scan(l, config.Inverter{MaxKW: 30})
		if err != nil {
			t.Fatal(err)
		}
		set(t, d, 10, 10, 0)
		wantKW(t, l, "with "+models, 10)
	}
}

// controls has each way to control a device, a set point and its fallback.
var controls = map[string]struct {
	inverter.Options
	outputKW, fallbackKW float64
}{
	"123":          {inverter.Options{Models: "1 103 121 123"}, 20, fullKW},
	"704 limit":    {inverter.Options{Models: "1 701 702 123 704"}, 30, 10},
	"124 charge":   {inverter.Options{Models: "1 113 124", Battery: true}, -20, 0},
	"124":          {inverter.Options{Models: "1 103 704 124", Battery: true, Missing: []string{"704.WSetEna"}}, 20, 0},
	"704 in watts": {inverter.Options{Models: "1 701 704 713", Battery: true}, -45, 0},
	"704 per cent": {inverter.Options{Models: "1 701 702 704 713", Battery: true, Missing: []string{"704.WSet"}}, -12.5, 0},
}

func TestASetPointRevertsOrLasts(t *testing.T) {
	for name, c := range controls {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d, l := scan(t, c.Options)
				found := l.Settings()
				saved, err := d.Save()
				if err != nil {
					t.Fatal(err)
				}
				order := set(t, d, c.outputKW, c.fallbackKW, 10)
				time.Sleep(9 * time.Second)
				wantKW(t, l, "before its time", c.outputKW)
				if s := measure(t, d); !near(s.OutputKW, c.outputKW) || order.Problem != "" {
					t.Errorf("it measures %g kW, and has the problem %q", *s.OutputKW, order.Problem)
				}
				time.Sleep(time.Second)
				wantKW(t, l, "after its time", c.fallbackKW)
				if difference, _ := d.Differs(order); difference == "" {
					t.Error("the revert is not noticed")
				}
				set(t, d, c.outputKW/2, c.fallbackKW, 0)
				time.Sleep(time.Hour)
				wantKW(t, l, "with no timer", c.outputKW/2)
				if err := d.Restore(saved); err != nil || !maps.Equal(found, l.Settings()) {
					t.Errorf("restored to %v (%v), want %v", l.Settings(), err, found)
				}
			})
		})
	}
}

func TestADeviceThatCannotRevertIsKeptWithinItsFallback(t *testing.T) {
	for name, c := range map[string]struct {
		inverter.Options
		outputKW, fallbackKW, wantKW float64
	}{
		"123 lifts its limit":       {inverter.Options{Models: "1 103 123"}, 30, 10, 10},
		"123 below its fallback":    {inverter.Options{Models: "1 103 123"}, 5, 10, 5},
		"704 has no revert value":   {inverter.Options{Models: "1 701 704", Missing: []string{"704.WMaxLimPctRvrt"}}, 30, 10, 10},
		"124 has no timer":          {inverter.Options{Models: "1 103 124", Battery: true, Missing: []string{"124.InOutWRte_RvrtTms"}}, -30, 0, 0},
		"704 has no timer for WSet": {inverter.Options{Models: "1 701 704", Battery: true, Missing: []string{"704.WSetRvrtTms"}}, 30, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d, l := scan(t, c.Options)
				if order := set(t, d, c.outputKW, c.fallbackKW, 10); !strings.Contains(order.Problem, "Remove reverts") {
					t.Errorf("the problem is %q", order.Problem)
				}
				wantKW(t, l, "at once", c.wantKW)
				time.Sleep(time.Hour)
				wantKW(t, l, "later", c.wantKW)
			})
		})
	}
}

// The line is cut after each request in turn, in a change from one set point to another.
func TestAWriteThatIsCutShortLeavesNothingTooLong(t *testing.T) {
	type setPoint struct {
		part    float64 // of the way from the fallback to the output
		seconds int
	}
	for name, c := range controls {
		kW := func(s setPoint) float64 { return c.fallbackKW + s.part*(c.outputKW-c.fallbackKW) }
		for _, change := range [][2]setPoint{{{0, 0}, {1, 10}}, {{1, 10}, {0, 0}}, {{1, 10}, {0.5, 60}}} {
			for cutAfter := range 8 {
				synctest.Test(t, func(t *testing.T) {
					d, l := scan(t, c.Options)
					set(t, d, kW(change[0]), c.fallbackKW, change[0].seconds)
					l.cutAfter = cutAfter
					_, _ = d.Set(kW(change[1]), c.fallbackKW, change[1].seconds)
					time.Sleep(10 * time.Second)
					if got := l.OutputKW(); !near(&got, c.fallbackKW) && (change[1].seconds <= 10 || !near(&got, kW(change[1]))) {
						t.Errorf("%s, %v cut after %d requests: %g kW outlasts its time", name, change, cutAfter, got)
					}
				})
			}
		}
	}
}

func TestRenewingWritesNoModeAgain(t *testing.T) {
	d, l := scan(t, controls["704 in watts"].Options)
	set(t, d, 5, 0, 10)
	first := len(l.Writes())
	set(t, d, 6, 0, 10)
	if got, want := l.Writes()[first:], []string{"704.WSet", "704.WSetRvrtTms", "704.WSetEna"}; !slices.Equal(got, want) {
		t.Errorf("it wrote %v, want %v", got, want)
	}
}

func TestDevicesThatAreNoInverters(t *testing.T) {
	for want, o := range map[string]inverter.Options{"no SunSpec marker": {Models: "1 103", Base: 100}, "none measures an inverter": {Models: "1 802"}} {
		if _, err := sunspec.Scan(&line{inverter.New(o), -1}, config.Inverter{MaxKW: 1}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
