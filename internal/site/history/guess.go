package history

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// How much a past stay says about a car, as a factor on its weight.
const (
	otherKindOfDay = 0.2
	otherCharger   = 1.0 / 20
	// priorWeight is that of the site's defaults. They decide where no stay is alike, or none is left.
	priorWeight = 0.1
)

// The prior's length and energy are independent and lognormal. Most cars take less than is stated for them.
const (
	defaultEnergyPart, defaultSpread   = 0.6, 0.8
	estimateEnergyPart, estimateSpread = 0.7, 0.5
)

// Guess is the distribution of a car's stay and its energy, given what it has stayed and had so far.
type Guess struct {
	stayedHours, hadKWh float64
	// scenarios come from past stays, the shortest first. Their weights and priorWeight sum to 1.
	scenarios     []scenario
	hours, energy lognormal
	priorWeight   float64
}

type scenario struct {
	hours, kWh, weight float64
	// longer is the weight of this scenario and all after it.
	longer float64
}

// Guess weighs the charger's own stays and the site's sample by how like the car's they began, and
// drops those that it has outlasted or exceeded at the time t. usual is the site's default session.
func (h *Stays) Guess(car *Stay, t time.Time, usual Estimate, zone *time.Location) *Guess {
	g := &Guess{
		stayedHours: max(0, t.Sub(car.Arrival).Hours()), hadKWh: car.EnergyKWh,
		hours: newLognormal(usual.Hours, defaultSpread), energy: newLognormal(defaultEnergyPart*usual.EnergyKWh, defaultSpread),
	}
	if car.Estimate.Hours > 0 {
		g.hours = newLognormal(car.Estimate.Hours, estimateSpread)
	}
	if car.Estimate.EnergyKWh > 0 {
		g.energy = newLognormal(estimateEnergyPart*car.Estimate.EnergyKWh, estimateSpread)
	}
	own := make(map[uint64]bool, len(h.Past))
	for i := range h.Past {
		own[sample(&h.Past[i]).rank] = true
		g.add(car, &h.Past[i], 1, zone)
	}
	for _, s := range h.Sample.stays {
		if !own[s.rank] {
			g.add(car, new(s.stay()), otherCharger, zone)
		}
	}
	g.normalize()
	return g
}

func (g *Guess) add(car, past *Stay, weight float64, zone *time.Location) {
	s := scenario{hours: past.Departure.Sub(past.Arrival).Hours(), kWh: past.WantedKWh()}
	// A driver's estimate is compared with those of past drivers, and moves their outcomes half way to it.
	var estimatesApart float64
	if now, then := car.Estimate.Hours, past.Estimate.Hours; now > 0 {
		if then <= 0 {
			return
		}
		estimatesApart, s.hours = square(then-now), s.hours*math.Sqrt(now/then)
	}
	if now, then := car.Estimate.EnergyKWh, past.Estimate.EnergyKWh; now > 0 {
		if then <= 0 {
			return
		}
		estimatesApart, s.kWh = estimatesApart+square(4*math.Log(then/now)), s.kWh*math.Sqrt(now/then)
	}
	if s.hours <= g.stayedHours || s.kWh <= g.hadKWh {
		return
	}
	if weekend(past.Arrival.In(zone)) != weekend(car.Arrival.In(zone)) {
		weight *= otherKindOfDay
	}
	apart := (TimeOfDay(past.Arrival, zone) - TimeOfDay(car.Arrival, zone)).Abs()
	s.weight = weight / square(1+square(min(apart, day-apart).Hours())) / square(1+estimatesApart)
	g.scenarios = append(g.scenarios, s)
}

func (g *Guess) normalize() {
	slices.SortStableFunc(g.scenarios, func(a, b scenario) int { return cmp.Compare(a.hours, b.hours) })
	g.priorWeight = priorWeight * g.hours.above(g.stayedHours) * g.energy.above(g.hadKWh)
	total := g.priorWeight
	for _, s := range g.scenarios {
		total += s.weight
	}
	g.priorWeight /= total
	var longer float64
	for k := len(g.scenarios) - 1; k >= 0; k-- {
		s := &g.scenarios[k]
		s.weight /= total
		longer += s.weight
		s.longer = longer
	}
}

// Stays returns how many equally weighted stays the guess is worth, or 0 if it rests mostly on its prior.
func (g *Guess) Stays() int {
	if g.priorWeight > 0.5 {
		return 0
	}
	var squares float64
	for _, s := range g.scenarios {
		squares += square(s.weight)
	}
	return int(math.Round(square(1-g.priorWeight) / squares))
}

// ChanceOfStaying returns the chance that the stay lasts more than so many hours in all.
func (g *Guess) ChanceOfStaying(hours float64) float64 {
	if hours <= g.stayedHours {
		return 1
	}
	chance := g.priorWeight * g.hours.above(hours) / g.hours.above(g.stayedHours)
	if k, _ := slices.BinarySearchFunc(g.scenarios, hours, func(s scenario, hours float64) int { return cmp.Compare(s.hours, hours) }); k < len(g.scenarios) {
		chance += g.scenarios[k].longer
	}
	return chance
}

// Hours returns the length that the stay exceeds with the given chance.
func (g *Guess) Hours(chance float64) float64 {
	return invert(g.ChanceOfStaying, g.stayedHours, chance)
}

// EnergyKWh returns the energy, for the whole stay, that the car's need exceeds with the given chance.
func (g *Guess) EnergyKWh(chance float64) float64 {
	return invert(func(kWh float64) float64 {
		more := g.priorWeight * g.energy.above(kWh) / g.energy.above(g.hadKWh)
		for _, s := range g.scenarios {
			if s.kWh > kWh {
				more += s.weight
			}
		}
		return more
	}, g.hadKWh, chance)
}

// RemainingKWh returns the mean and the standard deviation of what the car still wants.
func (g *Guess) RemainingKWh() (mean, deviation float64) {
	mean = g.priorWeight * g.energy.momentAbove(1, g.hadKWh)
	squares := g.priorWeight * g.energy.momentAbove(2, g.hadKWh)
	for _, s := range g.scenarios {
		mean += s.weight * s.kWh
		squares += s.weight * square(s.kWh)
	}
	return max(0, mean-g.hadKWh), math.Sqrt(max(0, squares-square(mean)))
}

// invert returns where a falling function, which is 1 at from, passes a chance. It looks no further than 1,000 past from.
func invert(above func(float64) float64, from, chance float64) float64 {
	low, high := from, from+1000
	for range 24 {
		if middle := (low + high) / 2; above(middle) > chance {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

type lognormal struct{ logMedian, spread float64 }

// newLognormal keeps the median off 0, so that the chance of any real figure stays above the smallest float.
func newLognormal(median, spread float64) lognormal {
	return lognormal{math.Log(max(median, 0.1)), spread}
}

// above returns the chance of exceeding x.
func (l lognormal) above(x float64) float64 { return l.tail(x, 0) }

// momentAbove returns the mean of the nth power, given that x is exceeded.
func (l lognormal) momentAbove(n, x float64) float64 {
	return math.Exp(n*l.logMedian+square(n*l.spread)/2) * l.tail(x, n*l.spread) / l.above(x)
}

func (l lognormal) tail(x, shift float64) float64 {
	return max(math.Erfc(((math.Log(x)-l.logMedian)/l.spread-shift)/math.Sqrt2)/2, 1e-150)
}

func square(x float64) float64 { return x * x }
