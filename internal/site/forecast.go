package site

import (
	"cmp"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/history"
)

// feed is a signal of the config, with its latest data.
type feed struct {
	*config.Feed
	data series.Series
}

func newFeeds(cfg *config.Agent) map[string]*feed {
	feeds := map[string]*feed{}
	for i := range cfg.Feeds {
		feeds[cfg.Feeds[i].Name] = &feed{&cfg.Feeds[i], cfg.Feeds[i].Series}
	}
	return feeds
}

// expectPower returns the equally likely powers of each slot, which may be none. They are those of so many
// earlier days, unless a feed says otherwise. The agent's own readings take precedence over the manifest's data.
func (p *planner) expectPower(readings series.Series, stated *config.Forecast, days int, h series.Horizon) []series.Draws {
	data, ahead := readings, false
	if f := p.feeds[stated.Feed]; f != nil {
		days, ahead = cmp.Or(f.HistoryDays, days), f.PublishedAhead || f.HistoryDays == 0
		if given := f.data.Between(h.Start.AddDate(0, 0, -days-1), h.End()); !given.IsZero() {
			data = given.Merge(data)
		}
	}
	return FromDays(data.Outlook(h, days, ahead), stated.Days, h)
}

// FromDays fills the slots that have no values from scenarios of a day.
func FromDays(slots []series.Draws, days [][]float64, h series.Horizon) []series.Draws {
	for t := range slots {
		if len(slots[t]) > 0 || len(days) == 0 {
			continue
		}
		seconds := int64(history.TimeOfDay(h.SlotStart(t), h.Zone).Seconds())
		slots[t] = make(series.Draws, len(days))
		for k, scenario := range days {
			slots[t][k] = scenario[seconds*int64(len(scenario))/(24*3600)]
		}
	}
	return slots
}

// expectPrices sets each slot's mean. A slot with no data gets the mean of the others, so that a
// gap counts as neither cheap nor dear. It reports false for a feed that has no data at all.
func (p *planner) expectPrices(prices []float64, price *config.Forecast) bool {
	slots := make([]series.Draws, p.horizon.Slots)
	if f := p.feeds[price.Feed]; f != nil {
		slots = f.Outlook(f.data, p.horizon)
	}
	var means series.Draws
	for t, draws := range FromDays(slots, price.Days, p.horizon) {
		if mean, ok := draws.Mean(); ok {
			prices[t], means = mean, append(means, mean)
		}
	}
	usual, known := means.Mean()
	if !known {
		usual = price.Constant
	}
	for t := range slots {
		if len(slots[t]) == 0 {
			prices[t] = usual
		}
	}
	return known || price.Feed == ""
}
