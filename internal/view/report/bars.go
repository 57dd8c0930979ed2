package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/view/plot"
)

const (
	rowPx = 24
	// rowsPerFigure keeps a figure's axis within sight of its rows, and mostFigures bounds the page.
	rowsPerFigure = 26
	mostFigures   = 200
)

// inPages draws rows in as many figures as they need.
func inPages[Row any](title string, rows []Row, draw func(title string, rows []Row) *plot.Figure) (figures []*plot.Figure) {
	for part := range slices.Chunk(rows[:min(len(rows), rowsPerFigure*mostFigures)], rowsPerFigure) {
		name, before := title, len(figures)*rowsPerFigure
		if len(part) < len(rows) {
			name += fmt.Sprintf(", %d to %d of %d", before+1, before+len(part), len(rows))
		}
		figures = append(figures, draw(name, part))
	}
	return figures
}

// bar is a row with one value, or a stack of parts that are not negative.
type bar struct {
	name string
	// values go with the parts of a barChart.
	values []float64
	// limit counts if the barChart names one.
	limit float64
}

// barChart says what the values and limits of bars are.
type barChart struct {
	title, unit, limit string
	parts              []string
}

func (c barChart) draw(bars []bar) []*plot.Figure {
	var extent []float64
	for _, b := range bars {
		extent = append(extent, floats.Sum(b.values), b.limit)
	}
	x := plot.Linear(c.unit, extent...)
	return inPages(c.title, bars, func(title string, bars []bar) *plot.Figure {
		var names []string
		var sums, limits []float64
		parts := make([][]plot.Box, max(1, len(c.parts)))
		for row, b := range bars {
			names = append(names, b.name)
			var sum float64
			for k, v := range b.values {
				parts[k] = append(parts[k], plot.Box{X0: sum, X1: sum + v, Y0: float64(row) + 0.2, Y1: float64(row) + 0.8})
				sum += v
			}
			sums = append(sums, sum)
			if c.limit != "" {
				limits = append(limits, b.limit)
			}
		}
		f := &plot.Figure{Title: title, HeightPx: rowPx * len(bars), X: x, Y: plot.Names("", names), Right: x.Values(sums)}
		for k, boxes := range parts {
			name := ""
			if k < len(c.parts) {
				name = c.parts[k]
			}
			f.Boxes(name, plot.Palette(k), boxes)
		}
		f.Posts(c.limit, plot.Red, limits)
		return f
	})
}
