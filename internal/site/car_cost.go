package site

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

// What a kWh is worth, as multiples of the site's shortfall price. For an ordinary car it is from 1
// when nearly full to 3 when empty, so a factor of 3 puts one class of cars wholly before another.
const (
	priorityFactor = 3
	// firmWorth is above the most that a car of high priority bids for its minimum current, even in the reserve.
	firmWorth = 17
	// minimumWorth comes on top for the minimum current of a car that should not pause, and
	// startWorth in its place until the car has startKWh.
	minimumWorth, startWorth = 3, 4
	// defaultWaitingWorth is the waiting price where the manifest states none.
	defaultWaitingWorth = 0.6
	// reserveWorth is added to the price in the reserve. firmReserveWorth is enough to move ordinary cars there instead.
	reserveWorth, firmReserveWorth = 0.5, 4
)

const (
	// startKWh is what a car of unknown departure gets before it is paused. It may be the one that leaves at once.
	startKWh = 5
	// A car whose need is not traded for price would rather raise the peak than leave short, where the higher peak serves for shortestPeakHours.
	shortestPeakHours = 3
	// The reserve is the end of a stay with a stated departure. A plan uses it only for what does not
	// fit earlier, so there is time to make up for turns, rounding and cars that were not expected.
	reserveDivisor, longestReserve = 10, time.Hour
)

// poseCar adds the car that is here to the game, for the first slots. c.bids holds the prices, in units of priceUnit.
func (c *carLoad) poseCar(now time.Time, next *carPlan, slots int, priceUnit float64, crowd crowding) {
	h, n := next.Horizon, next.need
	kWPerA, bids := c.outlet.KWPerA(next.phases), c.bids[:slots]
	next.maxKW = min(c.car.maxA, c.guard.MostA()) * kWPerA
	minimumKW, shortfall := min(device.MinimumA*kWPerA, next.maxKW), c.shortfallPrice(&n.asked, bids, priceUnit)
	next.promised = c.plan.promises(next.session, &n.asked)
	if next.promised {
		// A later request that does not fit must not undo this one.
		shortfall *= priorityFactor
	}
	// What can wait until after the horizon is left for then, in proportion.
	wantedKWh := max(0, n.energyKWh-next.hadKWh)
	if !n.asked.atOnce && n.asked.departureSource != "" {
		wantedKWh *= min(1, float64(h.End().Sub(h.Start))/float64(n.until.Sub(h.Start)))
	}
	hasSlack := wantedKWh < next.maxKW*n.until.Sub(h.Start).Hours()
	even := c.equalSplit(now, next, slots, shortfall)
	if even.slots == 0 {
		even = c.silentSplit(next, slots, crowd)
	}
	next.splitSlots, next.splitKWh = even.slots, even.kWh
	minimumSlots, minimumPrice := c.minimumCurrent(next, bids, minimumKW)

	for t := range bids {
		chance := 1.0
		switch {
		case t < next.splitSlots:
			bids[t] = 0
		case n.asked.atOnce:
			// Such a driver does not look at the price, and would pay to have it sooner.
			bids[t] = -shortfall / (1 + float64(t)*h.Slot.Hours())
		case n.asked.departureSource != "":
			if hasSlack {
				bids[t] += c.reservePrice(next, t)
			}
		case t > 0:
			// A kWh that is put off may be missed, which costs the more the emptier the car is.
			chance = max(lastChance, n.guess.ChanceOfStaying(h.SlotStart(t).Add(h.Slot/2).Sub(c.car.Arrival).Hours()))
			bids[t] += c.waitingPrice(&n.asked, priceUnit) * (1 + wantedKWh/max(n.energyKWh, 1e-9)) * (1 - chance)
		}
		if c.host.carriesMinimum(t, c.guard.PhasesFor(next.phases)) {
			c.game.UpperKW[t] = max(minimumKW, chance*next.maxKW) * h.Overlap(t, h.Start, n.until)
		}
	}
	next.upperKW = slices.Clone(c.game.UpperKW[:slots])

	minimum := model.Minimum{Slots: minimumSlots, KW: minimumKW, Price: minimumPrice}
	// In an equal split each slot is a stay that wants full power, so all cars get the same part of theirs.
	for t := range next.splitSlots {
		c.game.Stays = append(c.game.Stays, model.Stay{From: t, To: t + 1, EnergyKWh: next.maxKW * h.Slot.Hours(), ShortfallPrice: even.price, Minimum: minimum})
		minimum.Slots--
	}
	c.game.Stays = append(c.game.Stays, model.Stay{
		From: next.splitSlots, To: slots, EnergyKWh: max(0, wantedKWh-even.kWh), HadKWh: next.hadKWh + even.kWh, ShortfallPrice: shortfall, Minimum: minimum,
	})
}

// shortfallPrice returns the cost of the first kWh that the car leaves without.
func (c *carLoad) shortfallPrice(a *asked, prices []float64, priceUnit float64) float64 {
	price := c.site.ShortfallPrice
	abovePrices := max(price, slices.Max(prices)+(reserveWorth+0.25)*price)
	if grid := c.site.Grid; grid != nil && grid.DemandCharge != nil {
		abovePrices += grid.DemandCharge.PricePerKW / shortestPeakHours / priceUnit
	}
	switch {
	case a.firm:
		return firmWorth * abovePrices
	case a.energySource == status.FromCharger && a.departureSource != "":
		// A car's own word is not traded for price either.
		return max(priorityWeight(a.priority)*price, abovePrices)
	}
	return priorityWeight(a.priority) * price
}

func priorityWeight(p messages.Priority) float64 {
	switch p {
	case messages.High:
		return priorityFactor
	case messages.Low:
		return 1.0 / priorityFactor
	default:
		return 1
	}
}

func (c *carLoad) waitingPrice(a *asked, priceUnit float64) float64 {
	if c.site.WaitingPrice > 0 {
		return priorityWeight(a.priority) * c.site.WaitingPrice / priceUnit
	}
	return priorityWeight(a.priority) * defaultWaitingWorth * c.site.ShortfallPrice
}

func reserve(arrival, departure time.Time) time.Duration {
	return min(longestReserve, departure.Sub(arrival)/reserveDivisor)
}

// reservePrice returns what is added to a slot's price, by how far into the reserve it ends.
func (c *carLoad) reservePrice(p *carPlan, t int) float64 {
	worth := reserveWorth
	if p.need.asked.firm {
		worth = firmReserveWorth
	}
	return worth * c.site.ShortfallPrice * min(1, max(0, 1-p.need.until.Sub(p.SlotStart(t+1)).Hours()/reserve(c.car.Arrival, p.need.until).Hours()))
}

// minimumCurrent returns for how many slots the car should not be paused, and what it bids for that.
// That is for a car of unknown departure: at its start, and while waiting would save nothing.
func (c *carLoad) minimumCurrent(next *carPlan, prices []float64, minimumKW float64) (slots int, price float64) {
	if next.need.asked.departureSource != "" || minimumKW <= 0 {
		return next.splitSlots, minimumWorth * c.site.ShortfallPrice
	}
	// The safety layer hears of wishes three periods ahead.
	soon := int(overstay/next.Slot) + 1
	if next.hadKWh < startKWh {
		slots = int(math.Ceil((startKWh - next.hadKWh) / minimumKW / next.Slot.Hours()))
		price = startWorth * c.site.ShortfallPrice
	} else {
		price = minimumWorth * c.site.ShortfallPrice
	}
	for slots < min(soon, len(prices)) && (slots < next.splitSlots || prices[slots] <= floats.Min(prices[slots:])+c.site.ShortfallPrice/1000) {
		slots++
	}
	return slots, price
}
