package model

import (
	"cmp"
	"errors"
	"math"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// Charger decides kW in each slot. Its cost, divided by the length of a slot, is
//
//	Σ_t (price_t + χ·(load_t + total_t))·x_t + q·x_t²/2
//
// and, for each stay, the shortfall term that Prox deals with. A live site changes its fields between plans.
type Charger struct {
	config.CostWeights
	SlotHours       float64
	Price, BaseLoad Input
	// Exports puts max(0, load_t + total_t) in the gradient, so that congestion does not lower the price of surplus.
	Exports bool
	// UpperKW bounds each slot, and must be 0 outside the stays.
	UpperKW []float64
	// Stays are in order, and do not overlap.
	Stays []Stay
}

// Stay is a car that wants EnergyKWh in the slots from From until To.
// Getting e of E costs it σ·((E − e) + (E − e)²/E), so under scarcity all cars fill to similar fractions.
type Stay struct {
	From, To  int
	EnergyKWh float64
	// HadKWh is what the car got before the horizon began. It counts towards its fraction.
	HadKWh float64
	// ShortfallPrice, if above 0, is this car's σ in place of the Charger's.
	ShortfallPrice float64
	Minimum        Minimum

	offset float64 // the last root of the prox, from which the next search starts
}

// Minimum makes each kWh up to KW worth Price more, in the first Slots of a stay. It keeps a car at
// its least current while that fits. A lower bound would leave the game no answer where it does not.
type Minimum struct {
	Slots     int
	KW, Price float64
}

func newCharger(cfg *config.Charger, problem *solver.Problem, in *inputs) (*Charger, error) {
	slots := len(cfg.UpperKW)
	if slots != problem.Size || slots != problem.TotalSize || !(cfg.SlotHours > 0) {
		return nil, errors.New("it needs slotHours above 0, and upperKW for each slot")
	}
	stay := Stay{To: slots, EnergyKWh: cfg.EnergyKWh}
	for stay.From < stay.To && cfg.UpperKW[stay.From] <= 0 {
		stay.From++
	}
	for stay.From < stay.To && cfg.UpperKW[stay.To-1] <= 0 {
		stay.To--
	}
	return &Charger{
		CostWeights: cfg.CostWeights, SlotHours: cfg.SlotHours, Exports: cfg.Exports, UpperKW: cfg.UpperKW, Stays: []Stay{stay},
		Price: in.of(cfg.Price, slots), BaseLoad: in.of(cfg.BaseLoad, slots),
	}, nil
}

// NonzeroRange implements solver.Sparse. It reaches from the first stay to the last.
func (c *Charger) NonzeroRange() (from, to int) {
	if len(c.Stays) == 0 {
		return 0, 0
	}
	return c.Stays[0].From, c.Stays[len(c.Stays)-1].To
}

// Gradient implements solver.Game. It writes 0 outside NonzeroRange, where Prox gives 0 whatever the gradient is.
func (c *Charger) Gradient(dst []float64, at solver.Point, b solver.Batch) {
	from, to := c.NonzeroRange()
	clear(dst[:from])
	clear(dst[to:])
	dst = dst[from:to]
	n := len(dst)
	price, load, total, own := c.Price.BatchMean(b)[from:][:n], c.BaseLoad.BatchMean(b)[from:][:n], at.Total[from:][:n], at.Own[from:][:n]
	chi, ownSlope := c.CongestionPerKW, c.CongestionPerKW+c.SmoothingPerKW
	if c.Exports {
		for t := range dst {
			dst[t] = price[t] + chi*max(0, load[t]+total[t]) + ownSlope*own[t]
		}
		return
	}
	for t := range dst {
		dst[t] = price[t] + chi*(load[t]+total[t]) + ownSlope*own[t]
	}
}

// Prox implements solver.Game. In each stay it adds one offset to all slots, and clips them.
func (c *Charger) Prox(x []float64, step float64) {
	end := 0
	for i := range c.Stays {
		s := &c.Stays[i]
		clear(x[end:s.From])
		end = s.To
		part, upper := x[s.From:s.To], c.UpperKW[s.From:s.To]
		if s.EnergyKWh <= 0 {
			clear(part)
			continue
		}
		first := lift{slots: min(max(0, s.Minimum.Slots), len(part)), upTo: s.Minimum.KW, by: step * s.Minimum.Price}
		s.offset = findOffset(part, upper, first, demand{
			wanted: s.EnergyKWh / c.SlotHours,
			whole:  (s.EnergyKWh + s.HadKWh) / c.SlotHours,
			// The floor keeps the slope of the demand finite.
			reward: max(step*cmp.Or(s.ShortfallPrice, c.ShortfallPrice), 1e-12),
		}, s.offset)
		offset := s.offset
		for t, v := range part[:first.slots] {
			v, _ = first.apply(v + offset)
			part[t] = clip(v, upper[t])
		}
		for t := first.slots; t < len(part); t++ {
			part[t] = clip(part[t]+offset, upper[t])
		}
	}
	clear(x[end:])
}

// Reset forgets the offsets from which Prox starts its searches. They affect the last digits of its results.
func (c *Charger) Reset() {
	for i := range c.Stays {
		c.Stays[i].offset = 0
	}
}

func clip(v, upper float64) float64 {
	switch {
	case v <= 0:
		return 0
	case v >= upper:
		return upper
	}
	return v
}

// lift is a Minimum in the units of a prox: in the first slots it raises a value below upTo, but not past it.
type lift struct {
	slots    int
	upTo, by float64
}

// apply returns the value of one of those slots, and whether that moves with v.
func (l lift) apply(v float64) (lifted float64, free bool) {
	switch {
	case v >= l.upTo:
		return v, true
	case v+l.by < l.upTo:
		return v + l.by, true
	}
	return l.upTo, false
}

// demand is the sum of kW over slots at which an offset equals the marginal cost of shortfall.
type demand struct {
	wanted, whole, reward float64
}

// at returns the demand at an offset, and how fast it falls there.
func (d demand) at(offset float64) (sum, slope float64) {
	if offset <= d.reward {
		return d.wanted, 0
	}
	slope = d.whole / (2 * d.reward)
	return d.wanted - slope*(offset-d.reward), slope
}

// findOffset returns the offset at which the clipped slots sum to the demand. The difference is
// piecewise linear and rises, so Newton's method ends exactly; a step that leaves the bracket is replaced by bisection.
func findOffset(x, upper []float64, first lift, d demand, offset float64) float64 {
	low, high := math.Inf(-1), 3*d.reward
	offset = min(offset, high)
	for range 200 {
		sum, free := clippedSum(x, upper, first, offset)
		wanted, slope := d.at(offset)
		excess := sum - wanted
		if math.Abs(excess) <= 1e-13*d.whole {
			break
		}
		if excess > 0 {
			high = offset
		} else {
			low = offset
		}
		next := offset - excess/(free+slope)
		if !(next > low && next < high) {
			if math.IsInf(low, -1) {
				low = offsetThatClipsAllToZero(x, d.reward) - first.by
			}
			next = (low + high) / 2
		}
		if next == offset {
			break
		}
		offset = next
	}
	return offset
}

// clippedSum returns the sum of the clipped slots at an offset, and how many of them move with it.
func clippedSum(x, upper []float64, first lift, offset float64) (sum, free float64) {
	upper = upper[:len(x)]
	for t, v := range x[:first.slots] {
		v, moves := first.apply(v + offset)
		sum += clip(v, upper[t])
		if moves && v > 0 && v < upper[t] {
			free++
		}
	}
	for t := first.slots; t < len(x); t++ {
		if v := x[t] + offset; v >= upper[t] {
			sum += upper[t]
		} else if v > 0 {
			sum += v
			free++
		}
	}
	return sum, free
}

func offsetThatClipsAllToZero(x []float64, atMost float64) float64 {
	for _, v := range x {
		atMost = min(atMost, -v)
	}
	return atMost
}
