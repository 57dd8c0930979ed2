package compile

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

// affineGame is a quadratic game as a whole. Its expected gradient is matrix·x + linear.
type affineGame struct {
	matrix *mat.Dense
	linear []float64
	box    solver.Box
	// usage has the coefficients of each constraint, and limits its limit.
	usage  [][]float64
	limits []float64
}

// linearCurvatures stand in for the curvature that a linear cost lacks. With such a curvature, the
// gradient would change by a part of itself over the range of its number.
func (g *affineGame) linearCurvatures() []float64 {
	const part = 0.3
	curvatures := make([]float64, len(g.linear))
	for k, slope := range g.linear {
		extent := g.box.Upper[k] - g.box.Lower[k]
		// Bounds may be far wider than what the constraints allow.
		if reach := g.reach(k); reach > 0 && floats.Norm(g.matrix.RawRowView(k), 1) == 0 {
			extent = min(extent, reach)
		}
		if extent > 0 && extent < v1alpha1.Unbounded/2 {
			curvatures[k] = part * math.Abs(slope) / extent
		}
	}
	return curvatures
}

// reach returns the largest size at which a number alone would fill one of its constraints.
func (g *affineGame) reach(k int) (reach float64) {
	for r, coefficients := range g.usage {
		if coefficients[k] != 0 {
			reach = max(reach, math.Abs(g.limits[r]/coefficients[k]))
		}
	}
	return reach
}

// units returns a unit for each number, the largest being 1, in which all rows of the matrix have
// about one norm. This is Ruiz's equilibration.
func (g *affineGame) units(curvatures []float64) []float64 {
	const passes = 20
	n := len(curvatures)
	units, norms := make([]float64, n), make([]float64, n)
	floats.AddConst(1, units)
	for range passes {
		clear(norms)
		for r := range n {
			for k, v := range g.matrix.RawRowView(r) {
				if k == r {
					v = max(math.Abs(v), curvatures[k])
				}
				v *= units[r] * units[k]
				norms[r] += v * v
				norms[k] += v * v
			}
		}
		for k, squares := range norms {
			if squares > 0 {
				units[k] /= math.Sqrt(math.Sqrt(squares))
			}
		}
	}
	g.fillUnitsWithoutCost(units, norms)
	floats.Scale(1/floats.Max(units), units)
	for k := range units {
		units[k] = min(units[k], 1) // Rounding can leave the largest just above.
	}
	return units
}

// fillUnitsWithoutCost is for the numbers that no cost depends on, such as slack variables. Each
// gets the unit in which it weighs as much in a constraint as the others do.
func (g *affineGame) fillUnitsWithoutCost(units, norms []float64) {
	for k := range units {
		if norms[k] == 0 {
			units[k] = 0
		}
	}
	largest := cmp.Or(floats.Max(units), 1)
	for _, coefficients := range g.usage {
		var weight float64
		for k, v := range coefficients {
			weight = max(weight, math.Abs(v)*units[k])
		}
		for k, v := range coefficients {
			if units[k] == 0 && v != 0 {
				units[k] = weight / math.Abs(v)
			}
		}
	}
	for k := range units {
		units[k] = cmp.Or(units[k], largest)
	}
}
