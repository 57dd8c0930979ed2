package model

import (
	"cmp"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/config"
)

// storage is the part of a battery's cost that has no gradient: its bounds, its wear, and the value
// of what it holds at the end.
//
// A decision x is charge c less discharge d, with c + d at most full power. Stored energy moves by
// Δ·(η·c − d/η). Both c and d are above 0 only where losing energy pays more than the wear costs.
// To forbid that would make the set nonconvex.
type storage struct {
	slotHours float64
	// dischargeKW is chargeKW or 0.
	chargeKW, dischargeKW float64
	oneWay                float64 // η
	wearPrice, finalPrice float64
	// startKWh lies between leastKWh and mostKWh, and is at least leastFinalKWh.
	startKWh, leastKWh, mostKWh, leastFinalKWh float64

	knots       []knot
	empty, full []float64 // the worth at which the battery ends each slot at a bound
}

func newStorage(spec *config.Battery, slotHours float64) storage {
	return storage{
		slotHours: slotHours, chargeKW: spec.MaxKW, dischargeKW: spec.MaxKW, oneWay: math.Sqrt(spec.Efficiency),
		wearPrice: spec.WearPrice, leastKWh: spec.ReserveKWh, mostKWh: spec.CapacityKWh,
	}
}

// Prox implements solver.Game, exactly and by dynamic programming. Given the worth of stored energy,
// each slot's answer is simple. The worth changes only after a slot that ends empty or full. A
// pass forwards finds the worth at which each slot would, and a pass backwards picks the worths.
func (s *storage) Prox(x []float64, step float64) {
	if s.chargeKW == 0 {
		clear(x)
		return
	}
	if len(s.empty) != len(x) {
		s.knots, s.empty, s.full = make([]knot, 0, 10*len(x)), make([]float64, len(x)), make([]float64, len(x))
	}
	slot := s.slotAt(step)
	// Energy counts in kW times slots here.
	stored := curve{low: s.startKWh / s.slotHours, high: s.startKWh / s.slotHours, knots: s.knots}
	for t, y := range x {
		slot.addFlow(&stored, y)
		leastKWh := s.leastKWh
		if t == len(x)-1 {
			leastKWh = max(leastKWh, s.leastFinalKWh)
		}
		s.empty[t], s.full[t] = stored.raiseTo(leastKWh/s.slotHours), stored.lowerTo(s.mostKWh/s.slotHours)
	}
	worth := step * s.finalPrice
	for t := len(x) - 1; t >= 0; t-- {
		worth = min(max(worth, s.empty[t]), s.full[t])
		x[t] = slot.power(x[t], worth)
	}
}

// slotProx is the prox of one slot at a given worth of stored energy. Prices are multiplied by the step.
//
// At the worth wasteAt, it costs nothing to charge and discharge at once, so the flow of energy
// jumps. To keep it continuous, worths from wasteAt − chargeKW to wasteAt all stand for wasteAt, and
// lower ones are shifted down by chargeKW.
type slotProx struct {
	chargeKW, dischargeKW, oneWay, wear, wasteAt float64
}

func (s *storage) slotAt(step float64) slotProx {
	p := slotProx{chargeKW: s.chargeKW, dischargeKW: s.dischargeKW, oneWay: s.oneWay, wear: step * s.wearPrice, wasteAt: math.Inf(-1)}
	if loss := 1/s.oneWay - s.oneWay; loss > 0 && s.dischargeKW > 0 {
		p.wasteAt = -p.wear / loss
	}
	return p
}

// power returns the decision nearest to y.
func (p *slotProx) power(y, worth float64) float64 {
	if worth >= p.wasteAt {
		return clip(y+worth*p.oneWay, p.chargeKW) - clip(-y-worth/p.oneWay-p.wear, p.dischargeKW)
	}
	worth = min(worth+p.chargeKW, p.wasteAt)
	return min(max(y+worth*(p.oneWay+1/p.oneWay)/2+p.wear/2, -p.dischargeKW), p.chargeKW)
}

// addFlow adds the energy that flows into the battery in the slot, as a function of the worth.
func (p *slotProx) addFlow(c *curve, y float64) {
	eta, kW := p.oneWay, p.chargeKW
	c.low, c.high = c.low-p.dischargeKW/eta, c.high+kW*eta
	c.addRamp(max(p.wasteAt, -y/eta), (kW-y)/eta, eta*eta)
	c.addRamp(max(p.wasteAt, (-p.dischargeKW-y-p.wear)*eta), (-y-p.wear)*eta, 1/(eta*eta))
	if math.IsInf(p.wasteAt, -1) {
		return
	}
	if unused := 1 - math.Abs(p.power(y, p.wasteAt))/kW; unused > 0 {
		c.addRamp(p.wasteAt-kW, p.wasteAt, unused*(1/eta-eta)/2)
	}
	mean := (eta + 1/eta) / 2
	c.addRamp((-kW-y-p.wear/2)/mean-kW, min(p.wasteAt, (kW-y-p.wear/2)/mean)-kW, mean*mean)
}

// curve is a continuous, piecewise linear function that rises from low to high.
type curve struct {
	low, high float64
	knots     []knot // ascending
}

// knot is where a curve's slope changes.
type knot struct{ at, change float64 }

func (c *curve) addRamp(from, to, slope float64) {
	if from >= to {
		return
	}
	for _, k := range [...]knot{{from, slope}, {to, -slope}} {
		i, _ := slices.BinarySearchFunc(c.knots, k.at, func(k knot, at float64) int { return cmp.Compare(k.at, at) })
		c.knots = slices.Insert(c.knots, i, k)
	}
}

// raiseTo replaces the curve by its maximum with least, and returns where it leaves least.
func (c *curve) raiseTo(least float64) float64 {
	if c.low >= least || len(c.knots) == 0 {
		return math.Inf(-1)
	}
	value, slope := c.low, 0.0
	c.low = least
	for i, k := range c.knots[:len(c.knots)-1] {
		slope += k.change
		next := value + slope*(c.knots[i+1].at-k.at)
		if next >= least {
			c.knots = c.knots[i:]
			c.knots[0] = knot{min(k.at+(least-value)/slope, c.knots[1].at), slope}
			return c.knots[0].at
		}
		value = next
	}
	// Only rounding keeps the curve under least.
	last := c.knots[len(c.knots)-1].at
	c.knots, c.high = c.knots[:0], least
	return last
}

// lowerTo replaces the curve by its minimum with most, and returns where it reaches most.
func (c *curve) lowerTo(most float64) float64 {
	if c.high <= most || len(c.knots) == 0 {
		return math.Inf(1)
	}
	value, slope := c.high, 0.0
	c.high = most
	for i := len(c.knots) - 1; i > 0; i-- {
		k := c.knots[i]
		slope -= k.change
		next := value - slope*(k.at-c.knots[i-1].at)
		if next <= most {
			c.knots = c.knots[:i+1]
			c.knots[i] = knot{max(k.at-(value-most)/slope, c.knots[i-1].at), -slope}
			return c.knots[i].at
		}
		value = next
	}
	first := c.knots[0].at
	c.knots, c.low = c.knots[:0], most
	return first
}
