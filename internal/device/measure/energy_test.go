package measure

import (
	"math"
	"testing"
	"time"
)

func TestEnergy(t *testing.T) {
	for name, c := range map[string]struct {
		everyMinute []float64
		wantKWh     float64
	}{
		"steady":           {[]float64{100, 100.1, 100.3}, 0.3},
		"a drop to 0":      {[]float64{16_000, 0, 0, 16_000.2}, 0.2},
		"a 0 to begin":     {[]float64{0, 16_000, 16_000.1, 16_000.3}, 0.3},
		"a spike":          {[]float64{100, 4_294_967, 100.2}, 0.2},
		"a reset":          {[]float64{100, 100.1, 0, 0.1, 0.3}, 0.4},
		"a small backstep": {[]float64{100, 100.2, 100.1, 100.3}, 0.3},
	} {
		var e Energy
		for i, kWh := range c.everyMinute {
			e.Add(Reading{kWh, time.Unix(int64(60*i), 0)}, 11)
		}
		if math.Abs(e.KWh-c.wantKWh) > 1e-6 {
			t.Errorf("%s gives %g kWh, want %g", name, e.KWh, c.wantKWh)
		}
	}
}

func TestAGapIsMadeUp(t *testing.T) {
	var e Energy
	e.Add(Reading{100, time.Unix(0, 0)}, 11)
	e.Add(Reading{130, time.Unix(3*3600, 0)}, 11)
	if e.KWh != 30 {
		t.Errorf("three silent hours at 10 kW give %g kWh", e.KWh)
	}
}
