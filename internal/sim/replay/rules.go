package replay

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// ruleEvery is how often a rule looks again when nothing has happened, since laxities drift.
const ruleEvery = 5 * time.Minute

// rule is a central controller. It has the site's chargers, with their minimum current, steps and
// write delay, but needs no reserve and never waits for a message.
type rule struct {
	*run
	policy  Policy
	site    *wiring.Site
	limitsA []float64
	booked  bool
}

func startRule(r *run, policy Policy) {
	c := &rule{run: r, policy: policy, site: r.Configs[0].Site.Seat.Site, limitsA: slices.Repeat([]float64{-1}, len(r.Configs))}
	r.onChange = func() {
		if !c.booked {
			c.booked = true
			r.world.After(0, c.decide)
		}
	}
	r.world.Every(ruleEvery, r.onChange)
	r.onChange()
}

func (c *rule) decide() {
	c.booked = false
	w, left := c.world, make([]float64, len(c.site.Rails))
	for r := range left {
		left[r] = c.headroom(&c.site.Rails[r])
	}
	limitsA := make([]float64, len(c.limitsA))
	queue := c.queue()
	if c.policy == EqualShare {
		c.shareEqually(queue, limitsA, left)
	} else {
		for _, i := range queue {
			c.raise(i, math.Inf(1), limitsA, left)
		}
	}
	for i, limitA := range limitsA {
		if limitA != c.limitsA[i] && c.Network.Spec.Agents[i].Charger != nil {
			c.tally.writes++
			w.Write(i, device.Schedule{Steps: []device.Step{{From: w.Now(), LimitA: limitA}}}, func() {})
		}
	}
	c.limitsA = limitsA
	c.steerPlants(left)
}

// queue returns the chargers whose cars want energy, the first in line first.
func (c *rule) queue() []int {
	now, keys := c.world.Now(), map[int]float64{}
	var queue []int
	for i, v := range c.tally.present {
		charger, outlet := c.world.Charger(i), &c.site.Outlets[i]
		if charger.Car() == nil || charger.Full() {
			continue
		}
		queue, keys[i] = append(queue, i), float64(v.Arrival.Unix())
		switch c.policy {
		case EqualShare:
			// Where the minimum current does not go round, the car that has had least comes first.
			keys[i] = charger.DeliveredKWh()
		case LeastLaxity:
			needKWh, departure := c.told(v)
			keys[i] = departure.Sub(now).Hours() - (needKWh-charger.DeliveredKWh())/(outlet.MaxA*outlet.KWPerA(len(outlet.Phases)))
		default:
		}
	}
	slices.SortStableFunc(queue, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
	return queue
}

// told returns what a rule takes a car's need and departure to be.
func (c *rule) told(v *visit) (needKWh float64, departure time.Time) {
	if !c.Undeclared && !c.Declared {
		return v.EnergyKWh, v.Departure
	}
	site := c.Configs[v.charger].Site
	needKWh, departure = site.DefaultEnergyKWh, v.Arrival.Add(time.Duration(site.DefaultStayHours*float64(time.Hour)))
	if c.Undeclared {
		return needKWh, departure
	}
	return cmp.Or(v.DeclaredKWh, needKWh), cmp.Or(v.DeclaredDeparture, departure)
}

// raise lifts a charger's limit as far towards toA as the rails allow, and reports whether it got there.
func (c *rule) raise(i int, toA float64, limitsA, left []float64) bool {
	o, mostA := &c.site.Outlets[i], toA
	for _, r := range o.Rails {
		mostA = min(mostA, limitsA[i]+left[r]/o.Load(&c.site.Rails[r], len(o.Phases)))
	}
	limitA := max(limitsA[i], o.Round(mostA))
	for _, r := range o.Rails {
		left[r] -= (limitA - limitsA[i]) * o.Load(&c.site.Rails[r], len(o.Phases))
	}
	limitsA[i] = limitA
	return mostA >= toA && toA < o.MaxA
}

func (c *rule) shareEqually(queue []int, limitsA, left []float64) {
	for levelA := device.MinimumA; len(queue) > 0; levelA += 0.1 {
		queue = slices.DeleteFunc(queue, func(i int) bool { return !c.raise(i, levelA, limitsA, left) })
	}
}
