package solver

import "gonum.org/v1/gonum/floats"

// cycleDetector notices decisions that keep changing but end near where they began.
// That means that α is too long for an asymmetric game.
type cycleDetector struct {
	start    []float64 // the decision when the window began
	path     float64
	from     int
	length   float64
	lastPath float64
}

func (w *cycleDetector) begin(x []float64, o *Options) {
	*w = cycleDetector{start: w.start, length: max(50, 2*float64(o.Constants.Diameter))}
	if o.Constants.Potential {
		// While multipliers rise on a site with little capacity, the decisions look as if they cycle.
		w.length *= 20
	}
	copy(w.start, x)
}

// endWindow ends the window if it is due, and returns this agent's Poll.Path and Poll.Move.
func (w *cycleDetector) endWindow(round int, x []float64) (path, move float64) {
	rounds := float64(round - w.from)
	if rounds < w.length {
		return 0, 0
	}
	path, move = min(w.path/rounds, MaxValue), min(floats.Distance(x, w.start, 2)/rounds, MaxValue)
	w.from, w.path = round, 0
	copy(w.start, x)
	return path, move
}

func (w *cycleDetector) detected(polled int, p *Poll) bool {
	if polled != w.from {
		return false
	}
	cycling := w.lastPath > 0 && p.Path > 0.9*w.lastPath && p.Move < 0.3*p.Path
	if cycling {
		w.lastPath = 0
	} else {
		w.lastPath = p.Path
		w.length *= 1.5
	}
	return cycling
}
