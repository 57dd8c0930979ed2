package solver

import "gonum.org/v1/gonum/floats"

// cycleWatch notices decisions that keep travelling without getting anywhere, which means that
// the step is too long for the game's rotation.
type cycleWatch struct {
	mark     []float64 // the decision when the window began
	path     float64
	from     int
	length   float64
	lastPath float64
}

func (w *cycleWatch) begin(x []float64, o *Options) {
	*w = cycleWatch{mark: w.mark, length: max(50, 2*float64(o.Constants.Diameter))}
	if o.Constants.Potential {
		// Multipliers that build up on a tight site look like a cycle for a while.
		w.length *= 20
	}
	copy(w.mark, x)
}

// measure ends the window if it is due, and returns this agent's figures for it.
func (w *cycleWatch) measure(round int, x []float64) (path, move float64) {
	rounds := float64(round - w.from)
	if rounds < w.length {
		return 0, 0
	}
	path, move = min(w.path/rounds, MaxValue), min(floats.Distance(x, w.mark, 2)/rounds, MaxValue)
	w.from, w.path = round, 0
	copy(w.mark, x)
	return path, move
}

func (w *cycleWatch) detected(polled int, p *Poll) bool {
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
