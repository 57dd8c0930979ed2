package site

import (
	"math"
	"time"
)

// split is the first slots of a plan, in which the car charges as an equal split would.
type split struct {
	slots int
	// kWh is what the car should get in them, and price what the last kW of full power is worth to it.
	kWh, price float64
}

// equalSplit returns the split that a rule asks for, or that a new site begins with.
func (c *carLoad) equalSplit(now time.Time, next *carPlan, slots int, price float64) split {
	a, firstKWh := &next.need.asked, next.need.asked.firstKWh
	// A new site knows too little to let a car wait.
	if a.departureUnknown() && c.stays.FirstDay(now) {
		firstKWh = math.Inf(1)
	}
	kWh := min(firstKWh, next.need.energyKWh) - next.hadKWh
	if kWh <= 0 || a.atOnce || next.maxKW <= 0 {
		return split{}
	}
	kW := next.maxKW
	if last := c.plan; last != nil && last.session == next.session && last.splitSlots > 0 && last.scarce[0] >= 0 {
		kW = min(kW, max(last.kW[0], kW/8))
	}
	slots = min(slots, int(math.Ceil(kWh/kW/next.Slot.Hours())))
	return split{slots: slots, kWh: kW * float64(slots) * next.Slot.Hours(), price: price}
}

// silentSplit returns the split of a car of unknown departure. Such a car may leave soon, so it takes half of
// startKWh at once. It also shares equally below a full circuit: the site pays the same whichever car waits
// there, and to choose by guesses starves those that are guessed wrong.
func (c *carLoad) silentSplit(next *carPlan, slots int, crowd crowding) split {
	a := &next.need.asked
	if !a.departureUnknown() || a.atOnce || next.maxKW <= 0 {
		return split{}
	}
	slotKWh := next.maxKW * next.Slot.Hours()
	slots = min(slots, max(crowd.slots, int(math.Ceil((startKWh/2.0-next.hadKWh)/slotKWh))))
	if crowd.slots > 0 {
		slotKWh /= 2
	}
	// A bid falls from three times the split's price to that price at full power. So at a quarter of full
	// power the car bids what catching up would cost. Where that is little, it outbids no stated need.
	price := min(max(crowd.catchUpPrice/2.5, c.site.ShortfallPrice/4), c.site.ShortfallPrice)
	return split{slots: slots, kWh: slotKWh * float64(slots), price: priorityWeight(a.priority) * price}
}
