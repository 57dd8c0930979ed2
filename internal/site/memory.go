package site

import (
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/peak"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/site/safety"
)

// MemoryVersion is the version of Memory's JSON form.
const MemoryVersion = 1

// Memory is what an agent keeps across restarts. Losing it costs good plans for a while, never safety.
type Memory struct {
	// Since is when the agent began to record Stays.
	Since time.Time      `json:"since,omitzero"`
	Stays []history.Stay `json:"stays,omitempty"`
	// Present is the stay under way.
	Present *history.Stay `json:"present,omitempty"`
	// Requests holds what the clients have asked for.
	Requests requests.Book `json:"requests,omitzero"`
	// Loads holds the other load of each metered rail.
	Loads map[string]series.Series `json:"loads,omitempty"`
	// Building is the site's load that no agent controls, and Sun what the agent's own solar plant could give.
	Building series.Series `json:"building,omitzero"`
	Sun      series.Series `json:"sun,omitzero"`
	// Peak is there on a site with a demand charge.
	Peak peak.Record `json:"peak,omitzero"`
}

// Memory returns a copy of what to give the next Core.
func (c *Core) Memory() Memory {
	m := Memory{Loads: map[string]series.Series{}}
	c.load.save(&m)
	c.grid.save(&m)
	for r := range c.planner.rails {
		if rail := &c.planner.rails[r]; rail.record != nil {
			m.Loads[rail.String()] = rail.record.Means
		}
	}
	return m
}

// TakeRecord returns the safety layer's record, and true if it is time to save it. Call it every second or so, and after each write.
func (c *Core) TakeRecord(now time.Time) (safety.Record, bool) { return c.guard.TakeRecord(now) }

// Record returns the safety layer's record as it is now.
func (c *Core) Record() safety.Record { return c.guard.Record() }

// Revision changes whenever Memory has changed enough to be worth saving.
func (c *Core) Revision() uint64 { return c.revision }

func (c *Core) memoryChanged() { c.revision++ }
