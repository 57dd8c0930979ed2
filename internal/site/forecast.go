package site

import (
	"cmp"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/series"
)

// outlook returns the equally likely values of each slot, which may be none. recorded is what the
// agent has seen for itself, and stands above the forecast's own data.
func outlook(f *config.Forecast, recorded series.Series, h series.Horizon) []series.Draws {
	days := cmp.Or(f.HistoryDays, historyDays)
	data := f.Series.Between(h.Start.AddDate(0, 0, -days-1), h.End())
	if !recorded.IsZero() {
		data = data.Merge(recorded)
	}
	slots := make([]series.Draws, h.Slots)
	if !data.IsZero() {
		slots = data.Outlook(h, days, f.PublishedAhead || f.HistoryDays == 0)
	}
	for t := range slots {
		if len(slots[t]) > 0 {
			continue
		}
		for _, scenario := range f.Days {
			slots[t] = append(slots[t], scenario[int(int64(timeOfDay(h.SlotStart(t), h.Zone).Seconds())*int64(len(scenario))/int64(day.Seconds()))])
		}
	}
	return slots
}

// expectedPrices writes each slot's mean. A slot with no data gets the mean of the others, so that
// a gap neither draws cars nor turns them away. It reports whether there were any data.
func expectedPrices(dst []float64, f *config.Forecast, h series.Horizon) bool {
	slots := outlook(f, series.Series{}, h)
	var means series.Draws
	for t := range slots {
		if mean, ok := slots[t].Mean(); ok {
			dst[t], means = mean, append(means, mean)
		}
	}
	usual, known := means.Mean()
	if !known {
		usual = f.Constant
	}
	for t := range slots {
		if len(slots[t]) == 0 {
			dst[t] = usual
		}
	}
	return known || f.Signal == ""
}
