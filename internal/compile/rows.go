package compile

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// row is one constraint: the sum of coefficients·decision over its users stands in relation to limit.
type row struct {
	name     string
	path     *field.Path
	limit    float64
	relation v1alpha1.Relation
	uses     []use
	// own marks the constraint of one agent, which no other hears of.
	own bool
}

type use struct {
	agent        int
	coefficients []float64
}

func (r *row) equal() bool { return r.relation == v1alpha1.RelationEqual }

// signs returns the factors that turn the row into rows of the form sum ≤ limit.
func (r *row) signs() []float64 {
	switch r.relation {
	case v1alpha1.RelationAtLeast:
		return []float64{-1}
	case v1alpha1.RelationEqual:
		return []float64{1, -1}
	default:
		return []float64{1}
	}
}

// blockID names the block that holds the row. Equalities have blocks of their own, and so has each agent.
func (r *row) blockID() int {
	id := 1
	if r.own {
		id += 2 * (1 + r.uses[0].agent)
	}
	if r.equal() {
		id++
	}
	return id
}

// unit returns the unit of one number of an agent's decision.
func (c *compiler) unit(agent, k int) float64 {
	if units := c.agents[agent].Problem.Units; len(units) > 0 {
		return units[k]
	}
	return 1
}

// rowScale returns the largest norm that an agent has in the row. Users mix units, so rows are divided by it.
func (c *compiler) rowScale(r *row) float64 {
	var scale float64
	for _, u := range r.uses {
		scaled := slices.Clone(u.coefficients)
		for k := range scaled {
			scaled[k] *= c.unit(u.agent, k)
		}
		scale = max(scale, floats.Norm(scaled, 2))
	}
	return scale
}

// addRows gives the agents the rows that anyone uses, in blocks, and sets the constants that follow from them.
func (c *compiler) addRows(rows []row) {
	blocks := map[int][]row{}
	for _, r := range rows {
		if c.rowScale(&r) > 0 {
			blocks[r.blockID()] = append(blocks[r.blockID()], r)
		}
	}
	if len(blocks) == 0 {
		return
	}
	for _, id := range slices.Sorted(maps.Keys(blocks)) {
		c.addRowBlock(id, blocks[id])
	}
	c.constants.Leverage = 1
	for i := range c.agents {
		var stacked solver.Matrix
		firstRow := 0
		for _, block := range c.agents[i].Problem.Constraints {
			for _, d := range block.Usage {
				d.Row, d.Value = d.Row+firstRow, d.Value*c.unit(i, d.Column)
				stacked, c.constants.Leverage = append(stacked, d), min(c.constants.Leverage, math.Abs(d.Value))
			}
			firstRow += len(block.Share)
		}
		norm := spectralNorm(stacked)
		c.constants.Usage = max(c.constants.Usage, norm*norm)
	}
}

// addRowBlock splits each row's limit evenly among its users. The other agents relay a shared block.
func (c *compiler) addRowBlock(id int, rows []row) {
	carriers, common := c.agents, solver.Constraint{ID: id, Equal: rows[0].equal()}
	if rows[0].own {
		owner := rows[0].uses[0].agent
		carriers, common.Neighbours = c.agents[owner:owner+1], []int{}
	}
	for i := range carriers {
		common.Share = make([]float64, len(rows))
		carriers[i].Problem.Constraints = append(carriers[i].Problem.Constraints, common)
	}
	for k, r := range rows {
		scale, sign := c.rowScale(&r), r.signs()[0]
		for _, u := range r.uses {
			a := &c.agents[u.agent]
			last := len(a.Problem.Constraints) - 1
			block := &a.Problem.Constraints[last]
			a.Labels = append(a.Labels, config.Label{Name: r.name, Block: last, Row: k, Length: 1, Scale: scale})
			block.Share[k] = sign * r.limit / scale / float64(len(r.uses))
			for column, v := range u.coefficients {
				if v != 0 {
					block.Usage = append(block.Usage, solver.Diagonal{Row: k, Column: column, Length: 1, Value: sign * v / scale})
				}
			}
		}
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
