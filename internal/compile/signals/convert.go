package signals

import (
	"slices"
	"time"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/data/tariff"
)

const (
	defaultEveryMinutes = 60
	// historyStaleMinutes lets a file of history that is exported daily miss one day.
	historyStaleMinutes = 2 * 24 * 60
)

// feedOf spells out a validated signal for the agents, defaults included.
func feedOf(sig *v1alpha1.Signal, q Quantity) config.Feed {
	source, layout, sampling := sig.Series()
	f := config.Feed{
		Name: sig.Name, Readers: sampling.ReadBy,
		HistoryDays: int(ptr.Deref(sampling.HistoryDays, 0)), WindowHours: int(ptr.Deref(sampling.WindowHours, 0)),
		PublishedAhead: sampling.PublishedAhead || sig.HTTP != nil && sig.HTTP.Service != "",
	}
	switch {
	case sampling.StaleAfterMinutes != nil:
		f.StaleAfterMinutes = int(*sampling.StaleAfterMinutes)
	case f.WindowHours > 0:
		f.StaleAfterMinutes = f.WindowHours * 60
	case !f.PublishedAhead && f.HistoryDays > 0:
		f.StaleAfterMinutes = historyStaleMinutes
	}
	if t := sig.Tariff; t != nil {
		f.Tariff = new(scheduleOf(*t.PerKWh, t.Periods))
	}
	if fees := sig.Fees; fees != nil {
		f.Fees = &tariff.Fees{Schedule: scheduleOf(fees.PerKWh, fees.Periods), MarkupPercent: fees.MarkupPercent, TaxPercent: fees.TaxPercent}
	}
	if source != "" {
		f.Source = &config.Source{Layout: optionsOf(layout), Quantity: q}
	}
	if sig.MQTT != nil {
		f.Source.Topic = sig.MQTT.Topic
	}
	if h := sig.HTTP; h != nil {
		f.Source.HTTP = &config.HTTPSource{
			Service: string(h.Service), Area: h.Area, URL: h.URL, TokenHeader: h.TokenHeader,
			EveryMinutes: int(ptr.Deref(h.EveryMinutes, defaultEveryMinutes)),
		}
		if h.Token != nil {
			f.Source.HTTP.Token = config.Secret(h.Token.Name + "/" + h.Token.Key)
		}
	}
	return f
}

func optionsOf(l *v1alpha1.Layout) seriesfile.Options {
	opts := seriesfile.Options{
		Table:  table.Options{Encoding: l.Encoding, Separator: l.Separator, Decimal: l.Decimal, Sheet: l.Sheet, JSONPath: l.JSONPath},
		Column: l.Column, TimeColumn: l.TimeColumn, Where: l.Where, Sum: l.Sum, Unit: l.Unit, TimeZone: l.TimeZone,
		DateOrder: notation.Order(l.DateOrder), Stamps: fileopts.Stamps(l.Stamps), Energy: fileopts.Energy(l.Energy),
		StepMinutes: int(ptr.Deref(l.StepMinutes, 0)), SkipInvalid: l.SkipInvalid,
	}
	if l.HeaderLine != nil {
		opts.HeaderLine = new(int(*l.HeaderLine))
	}
	return opts
}

func scheduleOf(perKWh float64, periods []v1alpha1.TariffPeriod) tariff.Schedule {
	s := tariff.Schedule{PerKWh: perKWh}
	for _, p := range periods {
		period := tariff.Period{PerKWh: *p.PerKWh}
		period.FromMinute, period.ToMinute, _ = tariff.Hours(p.From, p.To)
		for _, day := range p.Days {
			period.Days = append(period.Days, time.Weekday(slices.Index(v1alpha1.Weekdays(), day)))
		}
		for _, month := range p.Months {
			period.Months = append(period.Months, time.Month(month))
		}
		s.Periods = append(s.Periods, period)
	}
	return s
}
