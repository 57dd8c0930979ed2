package site

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// MemoryVersion is that of Memory's JSON form.
	MemoryVersion = 1
	// historyDays is how long sessions and loads are remembered.
	historyDays = 28
	historySpan = (historyDays + 1) * 24 * time.Hour
	maxStays    = 1_000
)

// Memory is what an agent keeps across restarts. Losing it costs good plans for a while, never safety.
type Memory struct {
	// Since is when the agent began to record Stays.
	Since time.Time `json:"since,omitzero"`
	Stays []Stay    `json:"stays,omitempty"`
	// Present is the stay under way.
	Present *Stay `json:"present,omitempty"`
	// Loads holds the other load of each metered rail.
	Loads map[string]series.Series `json:"loads,omitempty"`
}

// Stay is one car's visit.
type Stay struct {
	Session   string    `json:"session,omitempty"`
	Arrival   time.Time `json:"arrival"`
	Departure time.Time `json:"departure,omitzero"`
	EnergyKWh float64   `json:"energyKWh"`
}

// Memory returns a copy of what to give the next Core.
func (c *Core) Memory() Memory {
	m := Memory{Since: c.history.since, Stays: slices.Clone(c.history.stays), Loads: map[string]series.Series{}}
	if c.history.present != nil {
		m.Present = new(*c.history.present)
	}
	for name, record := range c.loads {
		m.Loads[name] = record.series
	}
	return m
}

// Revision changes whenever Memory has changed enough to be worth saving.
func (c *Core) Revision() uint64 { return c.revision }

func (c *Core) recall(m Memory) {
	c.history = history{since: m.Since, present: m.Present}
	for _, s := range m.Stays {
		if s.Departure.After(s.Arrival) && s.EnergyKWh >= 0 {
			c.history.stays = append(c.history.stays, s)
		}
	}
	c.loads = map[string]*loadRecord{}
	for r := range c.planner.rails {
		if rail := &c.planner.rails[r]; rail.Metered && rail.feeds {
			rail.record = &loadRecord{series: m.Loads[rail.String()]}
			c.loads[rail.String()] = rail.record
		}
	}
}

// loadRecord turns a rail's readings into a mean for each period.
type loadRecord struct {
	series series.Series
	period safety.Period
	sum    float64
	count  int
	latest float64
}

// add takes a reading, and reports whether that has completed an hour.
func (r *loadRecord) add(at time.Time, load float64) (hour bool) {
	if p := safety.PeriodAt(at); p != r.period {
		if mean, err := series.Regular(r.period.Start(), safety.PeriodLength, r.sum/float64(r.count)); r.count > 0 && err == nil {
			r.series = r.series.Between(at.Add(-historySpan), at).Merge(mean)
			hour = p%4 == 0
		}
		r.period, r.sum, r.count = p, 0, 0
	}
	r.sum, r.count, r.latest = r.sum+load, r.count+1, load
	return hour
}
