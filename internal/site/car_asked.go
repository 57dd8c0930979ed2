package site

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

// asked is what the charger, the requests and the rules say of a car. A figure without a source has to be guessed.
type asked struct {
	energyKWh                     float64
	departure                     time.Time
	energySource, departureSource status.Source
	// estimate is a driver's guess at the figures that have no source.
	estimate history.Estimate
	// atOnce is a driver's wish to come first. firstKWh is what a rule gives at once, as an equal split would.
	atOnce   bool
	firstKWh float64
	firm     bool
	priority messages.Priority
	// surplusOnly is never true beside atOnce or firm.
	surplusOnly bool
}

// certain reports whether nothing has to be guessed.
func (a *asked) certain() bool { return a.energySource != "" && a.departureSource != "" }

// departureUnknown reports whether nobody has stated or even estimated when the car leaves.
func (a *asked) departureUnknown() bool { return a.departureSource == "" && a.estimate.Hours == 0 }

// updateAsked takes each figure from the charger, else the request in force, else the rules. If that
// changes anything, it asks for a plan and reports true.
func (c *carLoad) updateAsked(now time.Time) bool {
	car := c.carForRequests()
	terms := c.book.Terms(c.site.Rules, car, c.zone)
	a := asked{firstKWh: terms.FirstKWh, firm: terms.Firm, priority: terms.Priority}
	if terms.AtOnce {
		a.firstKWh = math.Inf(1)
	}
	a.take(terms.EnergyKWh, terms.Departure, status.FromRule)
	if r := c.book.InForce(car, now); r != nil {
		a.takeRequest(&r.Message, car.Arrival)
	}
	var needKWh *float64
	if c.charger.NeedKWh != nil {
		needKWh = &c.car.declaredKWh
	}
	departure := c.charger.Departure
	// A promise is kept on time, even if the car expects to stay longer.
	if a.firm && a.certain() && departure.After(a.departure) {
		departure = time.Time{}
	}
	a.take(needKWh, departure, status.FromCharger)
	a.firm = a.firm && a.certain()
	a.surplusOnly = terms.SurplusOnly && c.site.Grid != nil && !a.firm && !a.atOnce && c.car.EnergyKWh >= a.firstKWh
	if a == c.asked {
		return false
	}
	c.asked, c.car.restUntil = a, time.Time{}
	// The last estimate is kept with the stay, to learn how such estimates turn out.
	if a.estimate != (history.Estimate{}) {
		c.car.Estimate = a.estimate
	}
	c.host.replan(now)
	return true
}

func (a *asked) take(energyKWh *float64, departure time.Time, source status.Source) {
	if energyKWh != nil {
		a.energyKWh, a.energySource = *energyKWh, source
	}
	if !departure.IsZero() {
		a.departure, a.departureSource = departure.UTC(), source
	}
}

func (a *asked) takeRequest(r *messages.Request, arrival time.Time) {
	a.atOnce, a.firm = r.AtOnce, a.firm || r.Firm
	if !r.Estimate {
		a.take(r.EnergyKWh, r.Departure, status.FromDriver)
		return
	}
	// A guess does not undo a promise.
	if a.firm && a.certain() {
		return
	}
	if r.EnergyKWh != nil && *r.EnergyKWh > 0 {
		a.estimate.EnergyKWh, a.energyKWh, a.energySource = *r.EnergyKWh, 0, ""
	}
	if r.Departure.After(arrival) {
		a.estimate.Hours, a.departure, a.departureSource = r.Departure.Sub(arrival).Hours(), time.Time{}, ""
	}
}
