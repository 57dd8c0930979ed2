package solver

import (
	"errors"
	"fmt"
	"slices"
)

// RowCost turns the rows of a [Constraint] from limits into a cost that the agents bear together.
// With y = Σ (Usage·x − Share), summed over the agents, the cost is
//
//	Σ_r Below_r·max(0, −y_r)  +  Σ_peaks Price·max(0, max_r y_r − Σ Free)
//
// So the multiplier of a row is −Below_r while y_r is under 0, and 0 while y_r is over 0 and
// under its peak. Those of a peak's rows are positive only where y_r is highest, and sum to at most its Price.
//
// Below and each peak's rows and Price are the same at every carrier. Where they differ, the lowest price holds.
type RowCost struct {
	// Below has a price for each row, which is not negative.
	Below []float64 `json:"below"`
	// MaxBelow is empty, or has for each row the agent's part of a limit on −y.
	MaxBelow []float64 `json:"maxBelow,omitempty"`
	// Peaks are in the order of their rows, and do not overlap.
	Peaks []Peak `json:"peaks,omitempty"`
}

// Peak is a price on the highest of Length rows from Row.
type Peak struct {
	Row    int     `json:"row"`
	Length int     `json:"length"`
	Price  float64 `json:"price"`
	// Free is the agent's part of the height that costs nothing. As with Share, any split will do.
	Free float64 `json:"free,omitempty"`
}

func (c *RowCost) check(rows int) error {
	invalid := func(v float64) bool { return !optional(v) }
	switch {
	case len(c.Below) != rows || slices.ContainsFunc(c.Below, invalid):
		return fmt.Errorf("below must be %d numbers, none negative", rows)
	case len(c.MaxBelow) > 0 && (len(c.MaxBelow) != rows || slices.ContainsFunc(c.MaxBelow, invalid)):
		return fmt.Errorf("maxBelow must be empty or %d numbers, none negative", rows)
	}
	end := 0
	for _, p := range c.Peaks {
		if p.Row < end || !fits(p.Row, p.Length, rows) || invalid(p.Price) || invalid(p.Free) {
			return errors.New("peaks must fit the rows, in order and without overlap, and have no negative price or free part")
		}
		end = p.Row + p.Length
	}
	return nil
}

// bound takes the place of max(0, ·) in a step of length delta. It is the prox of the conjugate of
// the agent's part of the cost.
func (c *RowCost) bound(multipliers []float64, delta float64) {
	end := 0
	for _, p := range c.Peaks {
		dropPositive(multipliers[end:p.Row])
		end = p.Row + p.Length
		keepAbove(multipliers[p.Row:end], delta*p.Free, p.Price)
	}
	dropPositive(multipliers[end:])
	for r, below := range c.Below {
		v := multipliers[r]
		if v >= -below {
			continue
		}
		multipliers[r] = -below
		if len(c.MaxBelow) > 0 {
			multipliers[r] = min(-below, v+delta*c.MaxBelow[r])
		}
	}
}

func dropPositive(values []float64) {
	for r, v := range values {
		if v > 0 {
			values[r] = 0
		}
	}
}

// keepAbove cuts each positive value to its part above a level: the lowest level from least
// upwards at which those parts sum to at most total.
func keepAbove(values []float64, least, total float64) {
	level := least
	// The sum is convex and piecewise linear in the level, so Newton's method ends exactly.
	for {
		var sum, count float64
		for _, v := range values {
			if v > level {
				sum, count = sum+v-level, count+1
			}
		}
		next := level + (sum-total)/count
		if !(next > level) {
			break
		}
		level = next
	}
	for r, v := range values {
		if v > 0 {
			values[r] = max(0, v-level)
		}
	}
}
