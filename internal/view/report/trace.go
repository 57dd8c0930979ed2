package report

import (
	"slices"

	"gamenet.dev/gamenet/internal/view/plot"
	"gamenet.dev/gamenet/internal/view/trace"
)

// mostLines is how many decided numbers, and how many multipliers, are drawn.
const mostLines = plot.PaletteSize

// Trace is how the iteration went. It stays small, however many rounds there are.
type Trace struct {
	rows []trace.Row
	// apart is the least number of rounds between two rows.
	apart int
}

// Add notes a round.
func (t *Trace) Add(row *trace.Row) {
	const mostRows = 2000
	// The last row is always the latest, and gives way unless it has got far enough from the one before.
	if n := len(t.rows); n >= 2 && t.rows[n-1].Round-t.rows[n-2].Round < max(1, t.apart) {
		t.rows = t.rows[:n-1]
	}
	if len(t.rows) == mostRows {
		for k := range mostRows / 2 {
			t.rows[k] = t.rows[2*k]
		}
		t.rows, t.apart = t.rows[:mostRows/2], 2*max(1, t.apart)
	}
	kept := *row
	kept.Decisions = slices.Clone(row.Decisions[:min(len(row.Decisions), mostLines)])
	kept.Multipliers = slices.Clone(row.Multipliers[:min(len(row.Multipliers), mostLines)])
	t.rows = append(t.rows, kept)
}

// line is one figure of each row.
type line struct {
	name  string
	value func(*trace.Row) float64
}

func (t *Trace) addTo(p *Page, g Game) {
	const note = "The residual is the agents' estimate of their error, or without acceleration their longest step of late. " +
		"The other lines need every agent's state, so no agent knows them. A line leaves out the rounds in which it is 0."
	p.add("Convergence", note, 3, slices.Concat(
		t.draw("Residual", "part of the decisions", plot.Logarithmic,
			line{"residual", func(r *trace.Row) float64 { return r.Residual }},
			line{"distance from the reference", func(r *trace.Row) float64 { return r.Distance }}),
		t.draw("Disagreement", "in the game's units", plot.Logarithmic,
			line{"of estimates", func(r *trace.Row) float64 { return r.Disagreement }},
			line{"of multipliers", func(r *trace.Row) float64 { return r.MultiplierDisagreement }}),
		t.draw("Largest excess over a constraint", "in the constraint's units", plot.Logarithmic,
			line{"", func(r *trace.Row) float64 { return r.Excess }}),
	)...)
	// The first few slots of one car would say little.
	if len(t.rows) == 0 || g.Network.Spec.Charging != nil {
		return
	}
	p.add("Iterates", "Only the first few of each kind are drawn. A trace can hold all.", 2, slices.Concat(
		t.draw("Decisions by round", "value", plot.Linear, entries(trace.DecisionNames(g.Configs), func(r *trace.Row) []float64 { return r.Decisions })...),
		t.draw("Multipliers by round", "cost per unit", plot.Linear, entries(trace.MultiplierNames(g.Configs), func(r *trace.Row) []float64 { return r.Multipliers })...),
	)...)
}

func entries(names []string, vector func(*trace.Row) []float64) (lines []line) {
	for k, name := range names[:min(len(names), mostLines)] {
		lines = append(lines, line{name, func(r *trace.Row) float64 { return vector(r)[k] }})
	}
	return lines
}

// draw returns one figure, or none if there is nothing to see.
func (t *Trace) draw(title, unit string, axis func(string, ...float64) plot.Axis, lines ...line) []*plot.Figure {
	rounds, values := make([]float64, len(t.rows)), make([][]float64, len(lines))
	for r := range t.rows {
		rounds[r] = float64(t.rows[r].Round)
		for k, l := range lines {
			values[k] = append(values[k], l.value(&t.rows[r]))
		}
	}
	f := &plot.Figure{Title: title, HeightPx: 170, X: plot.Linear("round", rounds...), Y: axis(unit, slices.Concat(values...)...)}
	for k, l := range lines {
		f.Line(l.name, plot.Palette(k), &f.Y, rounds, values[k])
	}
	if len(f.Marks) == 0 {
		return nil
	}
	return []*plot.Figure{f}
}
