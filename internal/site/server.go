package site

import (
	"time"

	"gamenet.dev/gamenet/internal/data/series"
)

// This file has what an agent needs of its Core for the site's server.

// SetClosed closes the bay to cars, or opens it. A closed bay asks for nothing, so this raises no
// limit beyond what any car may have. A new Core is open.
func (c *Core) SetClosed(now time.Time, closed bool) { c.load.setClosed(now, closed) }

// setClosed implements load.
func (c *carLoad) setClosed(now time.Time, closed bool) {
	if c.closed == closed {
		return
	}
	c.closed = closed
	if c.car != nil {
		c.host.replan(now)
		c.host.review(now)
	}
}

// PriceAt returns the price of a kWh, with its fees, in the slot that begins at start. Where none was published, it is the plan's estimate.
func (c *Core) PriceAt(start time.Time) float64 {
	price, slots := &c.site.Price, make([]series.Draws, 1)
	h := series.Horizon{Start: start, Slot: c.site.Slot(), Slots: 1, Zone: c.zone}
	if f := c.planner.feeds[price.Feed]; f != nil {
		if published, ok := f.data.Mean(start, h.End()); ok {
			return f.Fees.On(h)(0, published)
		}
		slots = f.Outlook(f.data, h)
	}
	if mean, ok := FromDays(slots, price.Days, h)[0].Mean(); ok {
		return mean
	}
	if price.Feed != "" {
		return c.planner.prices[0]
	}
	return price.Constant
}
