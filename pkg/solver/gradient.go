package solver

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// GradientError reports a gradient that held an infinity or a NaN.
type GradientError struct {
	// Round counts from 1.
	Round    int
	At       Point
	Gradient []float64
}

func (e *GradientError) Error() string {
	k := slices.IndexFunc(e.Gradient, func(v float64) bool { return !finite(v) })
	text := fmt.Sprintf("entry %d of the gradient is %g in round %d, at the decision %s", k, e.Gradient[k], e.Round, abridged(e.At.Own))
	if len(e.At.Total) > 0 {
		text += ", with the total estimated at " + abridged(e.At.Total)
	}
	if len(e.At.All) > 0 {
		text += ", with all decisions estimated at " + abridged(e.At.All)
	}
	return text
}

func abridged(v []float64) string {
	const most = 12
	text := fmt.Sprintf("%.6g", v[:min(len(v), most)])
	if len(v) > most {
		return fmt.Sprintf("%s and %d more]", strings.TrimSuffix(text, "]"), len(v)-most)
	}
	return text
}

// gradientWatch remembers the first gradient that was not finite.
//
// A NaN spreads to the decision, and ends the run. An infinity only sends the decision to a bound,
// from which it may recover. If it stays there, the steps are 0, and that must not pass for convergence.
type gradientWatch struct {
	first *GradientError
	// streak counts the latest rounds whose gradients were not finite.
	streak int
}

func (w *gradientWatch) observe(round int, at Point, gradient []float64, used span) {
	if allFinite(used.of(gradient)) {
		w.streak = 0
		return
	}
	w.streak++
	if w.first == nil {
		at = Point{Own: slices.Clone(at.Own), Total: slices.Clone(at.Total), All: slices.Clone(at.All)}
		w.first = &GradientError{Round: round, At: at, Gradient: slices.Clone(gradient)}
	}
}

func allFinite(values []float64) bool {
	// The sum is the quicker test, but may overflow.
	return finite(floats.Sum(values)) || !slices.ContainsFunc(values, func(v float64) bool { return !finite(v) })
}

// GradientError returns the first gradient of this run that was not finite, or nil.
func (a *Agent) GradientError() *GradientError { return a.gradients.first }
