package gametest

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// Equilibrium returns all decisions in a row, by an interior-point method on dense matrices, so it
// suits a few hundred numbers. Signals must be given as samples.
func Equilibrium(gn *v1alpha1.GameNetwork) ([]float64, error) {
	gn = gn.DeepCopy()
	gn.Default()
	var game *affine
	switch spec := &gn.Spec; {
	case spec.Cournot != nil:
		game = cournot(spec)
	case spec.Quadratic != nil:
		game = quadratic(spec)
	case spec.Charging != nil && spec.PricesGrid():
		return powerEquilibrium(gn)
	case spec.Charging != nil:
		game = charging(spec)
	default:
		return nil, errors.New("gametest: no built-in model")
	}
	return game.solve(gn.Name, func(*inequality, []int) {})
}

// solve lets adjust change the game on the unit box first.
func (a *affine) solve(name string, adjust func(p *inequality, free []int)) ([]float64, error) {
	x, free := slices.Clone(a.lower), a.free()
	if len(free) == 0 {
		return x, nil
	}
	p := a.onUnitBox(free)
	adjust(p, free)
	y, err := p.solve()
	if err != nil {
		return nil, fmt.Errorf("gametest: %s: %w", name, err)
	}
	for r, k := range free {
		x[k] += y[r] * (a.upper[k] - a.lower[k])
	}
	return x, nil
}

// Distance is relative and Euclidean. It is absolute where want is zero to the precision of Equilibrium.
func Distance(got, want []float64) float64 {
	if size := floats.Norm(want, 2); size > 1e-7 {
		return floats.Distance(got, want, 2) / size
	}
	return floats.Distance(got, want, 2)
}

// free lists the numbers that can move. A row with no room pins its users, and would leave no interior.
func (a *affine) free() []int {
	pinned := make([]bool, len(a.lower))
	for r, row := range a.rows {
		if floats.Min(row) >= 0 && floats.Dot(row, a.lower) >= a.limits[r] {
			for k, v := range row {
				pinned[k] = pinned[k] || v > 0
			}
		}
	}
	var free []int
	for k := range a.lower {
		if a.upper[k] > a.lower[k] && !pinned[k] {
			free = append(free, k)
		}
	}
	return free
}

// inequality asks for y in [0, 1]ⁿ with g·y ≤ h, at which m·y + c points into that set.
type inequality struct {
	m *mat.Dense
	c []float64
	g []sparseRow // the box is among them
	h []float64
}

type sparseRow struct {
	at     []int
	values []float64
}

func (s sparseRow) dot(y []float64) (sum float64) {
	for k, i := range s.at {
		sum += s.values[k] * y[i]
	}
	return sum
}

func (s sparseRow) addTo(dst []float64, scale float64) {
	for k, i := range s.at {
		dst[i] += scale * s.values[k]
	}
}

// onUnitBox scales the free numbers to [0, 1], and the gradient and each row to about 1.
func (a *affine) onUnitBox(free []int) *inequality {
	n := len(free)
	width := func(k int) float64 { return a.upper[k] - a.lower[k] }
	p := &inequality{m: mat.NewDense(n, n, nil), c: make([]float64, n)}
	for r, k := range free {
		p.c[r] = a.linear[k] * width(k)
		for j, lower := range a.lower {
			if lower != 0 {
				p.c[r] += a.matrix(k, j) * lower * width(k)
			}
		}
		for c, j := range free {
			p.m.Set(r, c, a.matrix(k, j)*width(k)*width(j))
		}
		p.g, p.h = append(p.g, sparseRow{[]int{r}, []float64{1}}, sparseRow{[]int{r}, []float64{-1}}), append(p.h, 1, 0)
	}
	scale := 1 / max(mat.Max(p.m), floats.Norm(p.c, math.Inf(1)))
	p.m.Scale(scale, p.m)
	floats.Scale(scale, p.c)
	for r, row := range a.rows {
		var s sparseRow
		for c, k := range free {
			if row[k] != 0 {
				s.at, s.values = append(s.at, c), append(s.values, row[k]*width(k))
			}
		}
		if norm := floats.Norm(s.values, 2); norm > 0 {
			floats.Scale(1/norm, s.values)
			p.g, p.h = append(p.g, s), append(p.h, (a.limits[r]-floats.Dot(row, a.lower))/norm+a.room[r])
		}
	}
	return p
}

// solve follows the central path of m·y + c + gᵀ·price = 0, g·y + slack = h, price·slack = gap, to a gap of almost 0.
func (p *inequality) solve() ([]float64, error) {
	n, rows := len(p.c), len(p.g)
	y, price, slack := slices.Repeat([]float64{0.5}, n), slices.Repeat([]float64{1}, rows), slices.Repeat([]float64{1}, rows)
	dPrice, dSlack, violation := make([]float64, rows), make([]float64, rows), make([]float64, rows)
	newton, imbalance := mat.NewDense(n, n, nil), make([]float64, n)
	for step := range 200 {
		gap := floats.Dot(price, slack) / float64(rows)
		for r := range imbalance {
			imbalance[r] = floats.Dot(p.m.RawRowView(r), y) + p.c[r]
		}
		for r, row := range p.g {
			row.addTo(imbalance, price[r])
			violation[r] = row.dot(y) + slack[r] - p.h[r]
		}
		lenience := math.Pow(100, float64(step/100)) // Rounding stalls the last digits of a degenerate game.
		if gap < 1e-14*lenience && max(floats.Norm(imbalance, math.Inf(1)), floats.Norm(violation, math.Inf(1))) < 1e-9*lenience {
			return y, nil
		}
		newton.Copy(p.m)
		target := max(0.2*gap, 5e-15*lenience)
		for r, row := range p.g {
			for k, i := range row.at {
				row.addTo(newton.RawRowView(i), price[r]/slack[r]*row.values[k])
			}
			row.addTo(imbalance, (target+price[r]*violation[r])/slack[r]-price[r])
		}
		for r := range n {
			// Where many points are optimal, rounding would otherwise make the matrix singular.
			newton.Set(r, r, newton.At(r, r)*(1+1e-15))
		}
		var dy mat.VecDense
		// The matrix is ill-conditioned by design, in a way that does the step no harm.
		if err := dy.SolveVec(newton, mat.NewVecDense(n, imbalance)); dy.IsEmpty() {
			return nil, err
		}
		length := 1.0
		for r, row := range p.g {
			dSlack[r] = row.dot(dy.RawVector().Data) - violation[r]
			dPrice[r] = (target-price[r]*dSlack[r])/slack[r] - price[r]
			length = min(length, 0.95/max(-dSlack[r]/slack[r], -dPrice[r]/price[r], 0.95))
		}
		floats.AddScaled(y, -length, dy.RawVector().Data)
		floats.AddScaled(price, length, dPrice)
		floats.AddScaled(slack, length, dSlack)
	}
	return nil, errors.New("the interior-point method did not converge")
}
