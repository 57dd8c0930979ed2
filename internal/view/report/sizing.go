package report

import (
	"slices"

	"gamenet.dev/gamenet/internal/sim/sizing"
	"gamenet.dev/gamenet/internal/view/plot"
)

// OfSizing draws how each policy fares against the limit.
func OfSizing(r *sizing.Result) *Page {
	p := &Page{Title: r.Name, Summary: r.Summary()}
	p.main = []*plot.Figure{
		againstLimit(r, "Energy delivered", "% of what the cars wanted", func(t sizing.Trial) float64 { return 100 * t.DeliveredShare }),
		againstLimit(r, "The worst-served car", "% of what it gets with no limit", func(t sizing.Trial) float64 { return 100 * t.WorstCarShare }),
		againstLimit(r, "The cars' cost", "to the end of their stays", func(t sizing.Trial) float64 { return t.EnergyCost }),
		againstLimit(r, "The site's bill", "within the dates asked for", func(t sizing.Trial) float64 { return t.Bill }),
	}
	p.main[1].Limit("wanted", 100*r.Share)
	p.add("Against the limit", "Each corner of a line is one replay. Costs also fall where cars go short, and the bill where the last cars charge after its end.", len(p.main), p.main...)
	p.addText(r.WriteTable)
	return p
}

func againstLimit(r *sizing.Result, title, unit string, of func(sizing.Trial) float64) *plot.Figure {
	limits, values := make([][]float64, len(r.Curves)), make([][]float64, len(r.Curves))
	for k, c := range r.Curves {
		for _, t := range c.Trials {
			limits[k], values[k] = append(limits[k], float64(t.Limit)), append(values[k], of(t))
		}
	}
	f := &plot.Figure{Title: title, HeightPx: 200, X: plot.Linear(string(r.Unit), slices.Concat(limits...)...), Y: plot.Linear(unit, slices.Concat(values...)...)}
	// The first curve is drawn last, on top.
	for k, c := range slices.Backward(r.Curves) {
		f.Line(c.Name(), plot.Palette(k), &f.Y, limits[k], values[k])
	}
	slices.Reverse(f.Legend)
	return f
}
