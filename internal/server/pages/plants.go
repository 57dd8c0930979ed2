package pages

import (
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
)

// plantTile is a solar plant or a battery in words.
type plantTile struct {
	link.Plant
	Power, Holds string
	// Level is the width of its bar: a plant's output, or a battery's charge.
	Level string
}

func (w words) plantTile(p link.Plant) plantTile {
	t := plantTile{Plant: p, Power: "No contact", Level: percent(0)}
	switch kW := p.OutputKW; {
	case kW == nil:
	case p.Kind == link.Solar:
		t.Power, t.Level = w.KW(*kW), percent(*kW/p.MaxKW)
	case math.Abs(*kW) < 0.05:
		t.Power = "Rests"
	case *kW < 0:
		t.Power = "Takes " + w.KW(-*kW)
	default:
		t.Power = "Gives " + w.KW(*kW)
	}
	if p.StoredKWh != nil {
		t.Holds, t.Level = fmt.Sprintf("It holds %s of %s.", w.Number(*p.StoredKWh, 1), w.KWh(p.CapacityKWh)), percent(*p.StoredKWh/p.CapacityKWh)
	}
	return t
}

// Flow writes a power that may go either way, without its sign.
func (w words) Flow(kW float64) string { return w.KW(math.Abs(kW)) }

// gridChart is the site's import over time, with the sun and the batteries.
type gridChart struct {
	Power                *chart
	Solar, Battery, Peak bool
	// These are sums of the stored means.
	SolarKWh, ImportKWh, ExportKWh float64
}

// gridChart returns nil where the loads have nothing of the kind.
func (w words) gridChart(from, to time.Time, loads []store.Load) *gridChart {
	of := func(value func(*store.Load) *float64) []step { return stepsOf(loads, value) }
	grid, solar := of(func(l *store.Load) *float64 { return l.ImportKW }), of(func(l *store.Load) *float64 { return l.SolarKW })
	battery, peak := of(func(l *store.Load) *float64 { return l.BatteryKW }), of(func(l *store.Load) *float64 { return l.PeakKW })
	if len(grid)+len(solar)+len(battery) == 0 {
		return nil
	}
	g := &gridChart{
		Power: w.powerChart(from, to, grid, solar, battery, peak), Solar: len(solar) > 0, Battery: len(battery) > 0, Peak: len(peak) > 0,
		SolarKWh: positiveKWh(solar, 1), ImportKWh: positiveKWh(grid, 1), ExportKWh: positiveKWh(grid, -1),
	}
	c := g.Power
	c.Label, c.Size = "The power of the sun, the battery and the grid.", "high"
	c.area("solar", solar)
	c.line("battery", battery)
	c.line("import", grid)
	c.line("limit", peak)
	c.markHours()
	return g
}

// positiveKWh sums the steps whose power has a sign.
func positiveKWh(steps []step, sign float64) (kWh float64) {
	for _, s := range steps {
		kWh += max(0, sign*s.value) * s.to.Sub(s.from).Hours()
	}
	return kWh
}
