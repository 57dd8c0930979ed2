package station

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

func TestADrawIsHeldAgainstTheOtherFigures(t *testing.T) {
	t.Parallel()
	// Each takes a value and a phase.
	amps := func(a float64, phase ...string) Value {
		return Value{Number: a, Measurand: MeasureCurrent, Phase: strings.Join(phase, "")}
	}
	watts := func(w float64, phase ...string) Value {
		return Value{Number: w, Measurand: MeasurePower, Phase: strings.Join(phase, "")}
	}
	three := func(a1, a2, a3 float64, more ...Value) []Value {
		return append(more, amps(a1, "L1"), amps(a2, "L2"), amps(a3, "L3"))
	}
	volts := func(v float64) Value { return Value{Number: v, Measurand: measureVoltage} }
	var (
		ac      = circumstances{rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 11}}
		limited = circumstances{rating: ac.rating, limitA: 10}
		paused  = circumstances{rating: ac.rating, paused: true}
		metered = circumstances{rating: ac.rating, measuresPower: true}
		single  = circumstances{rating: config.Rating{Phases: 1, Volts: 230, MaxKW: 7.36}}
		big     = circumstances{rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 50}}
		small   = circumstances{rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 22}}
		lossy   = circumstances{rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 50, DCEfficiency: 0.9}, dc: true}
	)
	for _, c := range []struct {
		name   string
		known  circumstances
		values []Value
		want   []float64 // nil for unknown
	}{
		{"by phase", ac, []Value{amps(10, "L1-N"), amps(8, "L3"), amps(9, "N")}, []float64{10, 0, 8}},
		{"power by phase", ac, []Value{{Number: 2.3, Measurand: MeasurePower, Unit: "kW", Phase: "L2"}}, []float64{0, 10, 0}},
		{"one current on one phase", single, []Value{amps(20)}, []float64{20, 0, 0}},
		{"one power on one phase", single, []Value{watts(4600)}, []float64{20, 0, 0}},
		{"one current on three phases", ac, []Value{amps(15)}, nil},
		{"a current and the power of three", ac, []Value{amps(10), watts(6900)}, []float64{10, 10, 10}},
		{"L1 and the power of three", ac, []Value{amps(10, "L1"), watts(7200)}, []float64{10, 10, 10}},
		{"L1 and its own power", ac, []Value{amps(10, "L1"), watts(2300)}, []float64{10, 0, 0}},
		{"two phases stuck at 0", ac, three(10, 0, 0, watts(6900)), []float64{10, 10, 10}},
		{"all phases stuck at 0", ac, three(0, 0, 0, watts(11040)), []float64{16, 16, 16}},
		{"a sum of currents", ac, []Value{amps(48), watts(11040)}, []float64{16, 16, 16}},
		{"a sum of currents as L1", ac, []Value{amps(48, "L1"), watts(11040)}, []float64{16, 16, 16}},
		{"a power that one phase could carry", ac, []Value{watts(3450)}, nil},
		{"just the power of the limit", limited, []Value{watts(6900)}, []float64{10, 10, 10}},
		{"the power of one phase that ignores the limit", limited, []Value{watts(3680)}, nil},
		{"no power", ac, []Value{watts(0)}, []float64{0, 0, 0}},
		{"a poor power factor", ac, three(8, 8, 8, watts(2800)), []float64{8, 8, 8}},
		{"kW that are called W", ac, three(10, 10, 10, watts(6.9)), []float64{10, 10, 10}},
		{"W that are called kW", ac, three(10, 10, 10, watts(6.9e6)), []float64{10, 10, 10}},
		{"mA that are called A", limited, three(1e4, 1e4, 1e4, watts(6900)), []float64{10, 10, 10}},
		{"currents left from before a pause", paused, three(16, 16, 16, watts(0)), []float64{0, 0, 0}},
		{"a status that is stuck at paused", paused, three(10, 10, 10, watts(6900)), []float64{10, 10, 10}},
		{"far too little power", ac, three(16, 16, 16, watts(1400)), nil},
		{"currents stuck above the power of 6 A", ac, three(16, 16, 16, watts(4100)), nil},
		{"three currents and the power of one", ac, three(16, 16, 16, watts(3680)), []float64{16, 16, 16}},
		{"a power that is never measured", ac, three(16, 16, 16, watts(0)), []float64{16, 16, 16}},
		{"currents stuck after the power has gone", metered, three(16, 16, 16, watts(0)), nil},
		{"an offer", single, []Value{{Number: 16, Measurand: "Current.Offered"}}, nil},
		{"DC, by the rating", big, []Value{amps(124), watts(49680)}, []float64{72, 72, 72}},
		{"DC, by the voltage", small, []Value{amps(15), watts(6900), volts(460)}, []float64{10, 10, 10}},
		{"DC with losses", lossy, []Value{amps(90), volts(414)}, []float64{60, 60, 60}},
		{"DC with only its current", lossy, []Value{amps(124)}, nil},
		{"AC with the voltage between phases", small, []Value{amps(10), watts(6900), volts(400)}, []float64{10, 10, 10}},
	} {
		var m Sample
		for _, v := range c.values {
			m.Add(v)
		}
		f := m.nearCar()
		c.known.dc = c.known.dc || f.lookDirect(c.known.rating)
		if c.known.dc != strings.HasPrefix(c.name, "DC") {
			t.Errorf("%s: taken for DC is %v", c.name, c.known.dc)
		}
		got := f.draw(c.known)
		same := slices.EqualFunc(got.amps[:], c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 })
		if got.known != (c.want != nil) || got.known && !same || !got.known && got.amps != (device.Amps{}) {
			t.Errorf("%s: the draw is %+v, want %v", c.name, got, c.want)
		}
	}
}
