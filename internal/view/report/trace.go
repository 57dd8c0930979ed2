package report

import "gamenet.dev/gamenet/internal/view/plot"

// Trace is how the residual fell. It stays small, however many rounds there are.
type Trace struct {
	rounds, residuals []float64
	// apart is the least number of rounds between two points.
	apart float64
}

// Add notes the residual after a round.
func (t *Trace) Add(round int, residual float64) {
	const mostPoints = 2000
	// The last point is always the latest, and gives way unless it has got far enough from the one before.
	if n := len(t.rounds); n >= 2 && t.rounds[n-1]-t.rounds[n-2] < max(1, t.apart) {
		t.rounds, t.residuals = t.rounds[:n-1], t.residuals[:n-1]
	}
	if len(t.rounds) == mostPoints {
		for k := range mostPoints / 2 {
			t.rounds[k], t.residuals[k] = t.rounds[2*k], t.residuals[2*k]
		}
		t.rounds, t.residuals, t.apart = t.rounds[:mostPoints/2], t.residuals[:mostPoints/2], 2*max(1, t.apart)
	}
	t.rounds, t.residuals = append(t.rounds, float64(round)), append(t.residuals, residual)
}

func (t *Trace) addTo(p *Page) {
	f := &plot.Figure{Title: "Residual", HeightPx: 170, X: plot.Linear("round", t.rounds...), Y: plot.Logarithmic("part of the decisions", t.residuals...)}
	if f.Line("", plot.Blue, &f.Y, t.rounds, t.residuals); len(f.Marks) > 0 {
		p.add("Convergence", "The residual is the agents' estimate of their error, or without acceleration their longest step of late.", 1, f)
	}
}
