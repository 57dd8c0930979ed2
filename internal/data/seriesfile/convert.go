package seriesfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

// As returns the series as a quantity. Energies become the mean power of their intervals.
func (f *File) As(q fileopts.Quantity) (series.Series, error) {
	want, example := notation.Power, "kW, W or kWh"
	if q == fileopts.PricePerKWh {
		want, example = notation.Price, "EUR/MWh or ct/kWh"
	}
	switch have := f.Unit.Dimension; {
	case q == fileopts.AsWritten:
		return f.Series, nil
	case have == notation.NoDimension:
		return series.Series{}, table.Ask(OptionUnit, "the file does not say the unit of %s, such as %s", table.Quote(f.Column), example)
	case have == want:
		return f.Series.Map(func(in series.Interval) float64 { return f.Unit.ToBase(in.Value) }), nil
	case have != notation.Energy || want != notation.Power:
		return series.Series{}, table.Ask(OptionUnit, "%s is %v in %s, but %v is needed", table.Quote(f.Column), have, f.Unit.Name, want)
	case f.Energy == fileopts.PerInterval:
		return f.Series.Map(func(in series.Interval) float64 { return f.Unit.ToBase(in.Value) / in.End.Sub(in.Start).Hours() }), nil
	case f.Energy == fileopts.Counter:
		return f.counterPower()
	}
	return series.Series{}, table.Ask(OptionEnergy, "the values of %s could be a meter's readings (%s) or each interval's energy (%s)",
		table.Quote(f.Column), fileopts.Counter, fileopts.PerInterval)
}

// classifyEnergy tells a meter's counter, which hardly ever falls, from each interval's energy.
func (r *reader) classifyEnergy(c *columns, points []point) {
	r.Energy = r.opts.Energy
	if r.Energy != "" || r.Unit.Dimension != notation.Energy {
		return
	}
	rises, falls := 0, 0
	latest := slices.Repeat([]float64{math.NaN()}, c.partCount)
	for _, p := range points {
		before := &latest[c.part(p.entry)]
		if p.value > *before {
			rises++
		} else if p.value < *before {
			falls++
		}
		if !math.IsNaN(p.value) {
			*before = p.value
		}
	}
	titled := notation.Mentions(r.Column, "counter", "cumulative", "register", "zählerstand", "mätarställning", "meterstand")
	switch mostlyRises := rises >= 2 && falls*4 <= rises; {
	case mostlyRises && titled || rises >= 24 && falls*50 <= rises:
		r.Energy = fileopts.Counter
		r.guess(OptionEnergy, "the values rise %d times and fall %d times, so they are taken for a meter's readings", rises, falls)
	case !mostlyRises && !titled:
		r.Energy = fileopts.PerInterval
	}
}

// longestSilence is how far apart two readings may be for their mean power to stand for the time between.
const longestSilence = 24 * time.Hour

type reading struct {
	at  time.Time
	kWh float64
}

func (r reading) kWSince(before reading) float64 {
	return (r.kWh - before.kWh) / r.at.Sub(before.at).Hours()
}

// steepest returns the reading that ends the highest power, and that power. Both are 0 if none rises.
func steepest(readings []reading) (index int, kW float64) {
	for i := 1; i < len(readings); i++ {
		if power := readings[i].kWSince(readings[i-1]); power > kW {
			index, kW = i, power
		}
	}
	return index, kW
}

// withoutFalseStart leaves out a dip at the start, as of a logger that writes 0 until its meter
// answers. No earlier reading gives it away, so the leap that ends it must.
func withoutFalseStart(readings []reading) []reading {
	// A leap is ten times any later power or, if the counter never rises again, more than a site draws.
	const leapFactor, leapKW = 10, 1000
	i, kW := steepest(readings)
	if i == 0 || readings[0].kWh != 0 || slices.ContainsFunc(readings[:i], func(r reading) bool { return r.kWh > readings[i].kWh/100 }) {
		return readings
	}
	if _, later := steepest(readings[i:]); kW > cmp.Or(leapFactor*later, leapKW) {
		return readings[i:]
	}
	return readings
}

// counterPower returns the mean power between a counter's readings. After a fall, the new reading
// is the energy since a restart from zero if that is no more power than was seen elsewhere.
// Otherwise the meter was changed or corrected, and that stretch is unknown.
func (f *File) counterPower() (series.Series, error) {
	readings := withoutFalseStart(f.readings())
	_, highest := steepest(readings)
	var b series.Builder
	for i := 1; i < len(readings); i++ {
		from, to := readings[i-1], readings[i]
		kW := to.kWSince(from)
		if kW < 0 {
			kW = to.kWSince(reading{at: from.at})
			if kW < 0 || kW > highest || to.kWh > from.kWh/2 {
				continue
			}
		}
		if kW > 0 && to.at.Sub(from.at) > max(longestSilence, f.Step+time.Hour) {
			continue
		}
		if err := b.Add(from.at, to.at, kW); err != nil {
			return series.Series{}, err
		}
	}
	if b.Series().IsZero() {
		return series.Series{}, fmt.Errorf("a counter needs two readings to give a power: %w", table.ErrNoRows)
	}
	return b.Series(), nil
}

// ReadAt returns when a counter showed the value of one of the file's intervals.
func (f *File) ReadAt(in series.Interval) time.Time {
	if f.Stamps == fileopts.End || f.hasEnds {
		return in.End
	}
	return in.Start
}

// Resample changes the series to one value for each step on its clock. Energies become powers first.
func (f *File) Resample(step time.Duration) (err error) {
	if f.Unit.Dimension == notation.Energy {
		f.Series, err = f.As(fileopts.PowerKW)
		if err != nil {
			return err
		}
		f.Unit, _ = notation.ParseUnit("kW")
	}
	from, to := f.Series.Span()
	if to.Sub(from)/step > table.MaxRows {
		return fmt.Errorf("that would be more than %d values, which is the limit", table.MaxRows)
	}
	if step > time.Hour && 24*time.Hour%step == 0 {
		f.Series, err = meansByClock(f.Series, timeutil.In(f.Zone), step)
		if err != nil {
			return err
		}
	} else {
		from = from.In(cmp.Or(f.Zone, time.UTC))
		f.Series = f.Series.Resample(time.Date(from.Year(), from.Month(), from.Day(), 0, 0, 0, 0, from.Location()), step)
	}
	f.Step, f.Energy = step, ""
	if f.Series.IsZero() {
		return fmt.Errorf("the data cover no whole step of %v", step)
	}
	return nil
}

// meansByClock resamples to steps that start at the same times each day, so one with a clock change is shorter or longer.
func meansByClock(s series.Series, clock *timeutil.Clock, step time.Duration) (series.Series, error) {
	instant := func(r timeutil.Reading) time.Time { first, _, _ := clock.Instants(r); return time.Unix(first, 0) }
	from, to := s.Span()
	first, seconds := clock.Read(from.Unix()), timeutil.Reading(step/time.Second)
	var b series.Builder
	for at := first - first%seconds - seconds; instant(at).Before(to); at += seconds {
		start, end := instant(at), instant(at+seconds)
		if mean, ok := s.Mean(start, end); ok {
			if err := b.Add(start, end, mean); err != nil {
				return series.Series{}, err
			}
		}
	}
	return b.Series(), nil
}

// readings returns a counter's readings without its dips: a meter that reads 16,000, then 0 for a
// while, then 16,000 again has not been reset.
func (f *File) readings() []reading {
	var all []reading
	for in := range f.Series.All() {
		all = append(all, reading{f.ReadAt(in), f.Unit.ToBase(in.Value)})
	}
	kept := all[:1]
	for i := 1; i < len(all); i++ {
		if before := kept[len(kept)-1].kWh; all[i].kWh < before {
			// A dip stands still, or counts a little from zero. After a real reset the readings pass through those between.
			over := func(r reading) bool { return r.kWh != all[i].kWh && r.kWh > before/100 }
			if n := slices.IndexFunc(all[i:], over); n > 0 && all[i+n].kWh >= before {
				i += n
			}
		}
		kept = append(kept, all[i])
	}
	return kept
}
