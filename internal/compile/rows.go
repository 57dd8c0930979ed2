package compile

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// row is one shared constraint: the sum of coefficients·decision over its users is at most limit.
type row struct {
	name  string
	limit float64
	uses  []use
}

type use struct {
	agent        int
	coefficients []float64
}

// scale returns the largest norm that an agent has in the row. Users mix units, so rows are divided by it.
func (r *row) scale() float64 {
	var scale float64
	for _, u := range r.uses {
		scale = max(scale, floats.Norm(u.coefficients, 2))
	}
	return scale
}

// addSharedRows gives every agent one block with all the rows that anyone uses.
// A row's limit is split evenly among its users, and the others relay it.
func (c *compiler) addSharedRows(rows []row) {
	var labels []config.Label
	var used []row
	for _, r := range rows {
		if scale := r.scale(); scale > 0 {
			labels = append(labels, config.Label{Name: r.name, Row: len(used), Length: 1, Scale: scale})
			used = append(used, r)
		}
	}
	if len(used) == 0 {
		return
	}
	for i := range c.agents {
		c.agents[i].Problem.Constraints = []solver.Constraint{{ID: 1, Share: make([]float64, len(used))}}
	}
	c.constants.Leverage = 1
	for k, r := range used {
		for _, u := range r.uses {
			a := &c.agents[u.agent]
			block, scale := &a.Problem.Constraints[0], labels[k].Scale
			a.Labels = append(a.Labels, labels[k])
			block.Share[k] = r.limit / scale / float64(len(r.uses))
			for column, v := range u.coefficients {
				if v != 0 {
					block.Usage = append(block.Usage, solver.Diagonal{Row: k, Column: column, Length: 1, Value: v / scale})
					c.constants.Leverage = min(c.constants.Leverage, math.Abs(v/scale))
				}
			}
		}
	}
	for i := range c.agents {
		norm := spectralNorm(c.agents[i].Problem.Constraints[0].Usage)
		c.constants.Usage = max(c.constants.Usage, norm*norm)
	}
}

// spectralNorm takes a matrix of single entries.
func spectralNorm(m solver.Matrix) float64 {
	// Only the rows and columns that hold something matter.
	rows, columns := map[int]int{}, map[int]int{}
	place := func(places map[int]int, index int) {
		if _, ok := places[index]; !ok {
			places[index] = len(places)
		}
	}
	var largest float64
	for _, d := range m {
		place(rows, d.Row)
		place(columns, d.Column)
		largest = max(largest, math.Abs(d.Value))
	}
	if len(rows) == len(m) && len(columns) == len(m) {
		return largest
	}
	dense := mat.NewDense(len(rows), len(columns), nil)
	for _, d := range m {
		dense.Set(rows[d.Row], columns[d.Column], d.Value)
	}
	return largestSingularValue(dense)
}

func largestSingularValue(m mat.Matrix) float64 {
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		return mat.Norm(m, 2) // The Frobenius norm is a safe bound.
	}
	return svd.Values(nil)[0]
}
