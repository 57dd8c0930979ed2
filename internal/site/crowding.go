package site

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/site/safety"
)

// catchUpWithin is how far ahead a car that yields now is taken to make up for it.
const catchUpWithin = 4 * time.Hour

// crowding says that a circuit above the charger is full, now and in the next period. The zero value says that none is.
type crowding struct {
	slots int
	// catchUpPrice is the least that full circuits add to a kWh in the hours after that.
	catchUpPrice float64
}

// expectCrowding reads the crowding of the slot that begins at start from the last plan of an earlier slot.
func (p *planner) expectCrowding(start time.Time) crowding {
	h := &p.horizon
	passed, slots := start.Sub(h.Start)/h.Slot, 1+int((safety.PeriodLength+h.Slot-1)/h.Slot)
	if p.plan == nil || passed < 1 || passed > time.Duration(h.Slots-slots) {
		return crowding{}
	}
	prices := make([]float64, min(h.Slots-int(passed), slots+int(catchUpWithin/h.Slot)))
	for r := range p.rails {
		if p.rails[r].supplies {
			floats.Add(prices, p.agent.Multipliers(r)[passed:][:len(prices)])
		}
	}
	if floats.Min(prices[:slots]) <= p.negligiblePrice() {
		return crowding{}
	}
	// The earlier slots were shared equally in that plan, so their prices would feed on themselves.
	return crowding{slots: slots, catchUpPrice: floats.Min(prices[slots-1:])}
}

// negligiblePrice is the multiplier that the tolerance leaves behind.
func (p *planner) negligiblePrice() float64 { return p.core.site.ShortfallPrice / 1000 }
