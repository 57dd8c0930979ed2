package compile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

// maxJointEntries bounds the matrix, of constraints by decided numbers, with which constraints are
// checked together. It is 32 MB. An equality counts twice.
const maxJointEntries = 4_000_000

// halfSpace is one side of a row: sign times its sum is at most sign times its limit.
type halfSpace struct {
	*row
	sign float64
}

// checkFeasible refuses rows that no decisions inside the agents' boxes can meet.
// Past maxJointEntries, it checks each row only by itself.
func (c *compiler) checkFeasible(rows []row, box func(agent int) solver.Box) {
	var sides []halfSpace
	for k := range rows {
		for _, sign := range rows[k].signs() {
			sides = append(sides, halfSpace{&rows[k], sign})
		}
	}
	for _, s := range sides {
		var least, roundOff float64
		for _, u := range s.uses {
			own, ownRoundOff := leastOn(box(u.agent), s.sign, u.coefficients)
			least, roundOff = least+own, roundOff+ownRoundOff
		}
		if least > s.sign*s.limit+roundOff {
			bound := "least"
			if s.sign < 0 {
				bound = "most"
			}
			c.refuse(s.path.Child("limit"), s.limit, "the game is infeasible: the usage of constraint %q is at %s %g", s.name, bound, s.sign*least)
			return
		}
	}
	c.checkFeasibleTogether(sides, box)
}

func (c *compiler) checkFeasibleTogether(rows []halfSpace, box func(agent int) solver.Box) {
	var all solver.Box
	offsets := make([]int, len(c.agents))
	for i := range c.agents {
		offsets[i] = len(all.Lower)
		all.Lower, all.Upper = append(all.Lower, box(i).Lower...), append(all.Upper, box(i).Upper...)
	}
	if len(rows) == 0 || len(all.Lower) > maxJointEntries/len(rows) {
		return
	}
	g, h := mat.NewDense(len(rows), len(all.Lower), nil), make([]float64, len(rows))
	for k, r := range rows {
		entries := g.RawRowView(k)
		for _, u := range r.uses {
			copy(entries[offsets[u.agent]:], u.coefficients)
		}
		if norm := floats.Norm(entries, 2); norm > 0 {
			floats.Scale(r.sign/norm, entries)
			h[k] = r.sign * r.limit / norm
		}
	}
	weights := contradiction(g, h, all)
	if weights == nil {
		return
	}
	var names []string
	for k, w := range weights {
		if w > 1e-3*floats.Max(weights) && len(names) < 10 {
			names = append(names, fmt.Sprintf("%q", rows[k].name))
		}
	}
	k := floats.MaxIdx(weights)
	c.refuse(rows[k].path.Child("limit"), rows[k].limit,
		"the game is infeasible: no decisions inside their bounds meet the constraints %s together", strings.Join(names, ", "))
}

// leastOn returns the least value of sign·v·x on the box, and a bound on its rounding error.
func leastOn(box solver.Box, sign float64, v []float64) (least, roundOff float64) {
	for i, coefficient := range v {
		term := min(sign*coefficient*box.Lower[i], sign*coefficient*box.Upper[i])
		least += term
		roundOff += 1e-12 * math.Abs(term)
	}
	return least, roundOff
}

// dropRoundOffWhereUnbounded clears the entries of a gradient that are 0 but for rounding. Times an
// infinite bound, they would outweigh any proof.
func dropRoundOffWhereUnbounded(gradient []float64, box solver.Box, size float64) {
	for i, v := range gradient {
		if math.Abs(v) <= 1e-11*size && max(-box.Lower[i], box.Upper[i]) >= v1alpha1.Unbounded {
			gradient[i] = 0
		}
	}
}

// contradiction looks for weights y ≥ 0 with yᵀ(g·x − h) > 0 all over the box, which prove that
// g·x ≤ h has no solution there. Where the violation is least, it is itself such a y, so this
// descends on the violation, with momentum. It returns nil if it finds no proof.
func contradiction(g *mat.Dense, h []float64, box solver.Box) []float64 {
	rows, n := g.Dims()
	x, ahead, next := make([]float64, n), mat.NewVecDense(n, nil), make([]float64, n)
	box.Prox(ahead.RawVector().Data, 0)
	violation, gradient := mat.NewVecDense(rows, nil), mat.NewVecDense(n, nil)
	y := violation.RawVector().Data
	step := 1 / float64(rows) // Rows have norm 1 at most.
	for k := range min(100_000, 500_000_000/(rows*n)) {
		violation.MulVec(g, ahead)
		for r := range y {
			y[r] = max(0, y[r]-h[r])
		}
		if floats.Max(y) <= 1e-12*floats.Norm(h, math.Inf(1)) {
			return nil
		}
		gradient.MulVec(g.T(), violation)
		dropRoundOffWhereUnbounded(gradient.RawVector().Data, box, floats.Max(y))
		bound := floats.Dot(y, h)
		if least, roundOff := leastOn(box, 1, gradient.RawVector().Data); least > bound+roundOff+1e-9*math.Abs(bound) {
			return slices.Clone(y)
		}
		floats.AddScaledTo(next, ahead.RawVector().Data, -step, gradient.RawVector().Data)
		box.Prox(next, 0)
		for i, v := range next {
			ahead.SetVec(i, v+float64(k)/float64(k+3)*(v-x[i]))
		}
		copy(x, next)
	}
	return nil
}
