package main

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Okabe and Ito's colours, which the colour-blind can tell apart.
var colours = []color.NRGBA{
	{R: 0, G: 114, B: 178, A: 255}, {R: 86, G: 180, B: 233, A: 255}, {R: 213, G: 94, B: 0, A: 255}, {R: 230, G: 159, B: 0, A: 255},
}

// draw writes the distance against rounds, and beside it against computing time.
func draw(path, title string, curves []*curve) error {
	byRound, err := panel(title, "Rounds", curves, func(p point) float64 { return float64(p.round) })
	if err != nil {
		return err
	}
	byTime, err := panel(title, "Computing time of all agents (ms)", curves, func(p point) float64 { return quantile(0.5, p.milliseconds) })
	if err != nil {
		return err
	}
	image := vgsvg.New(26*vg.Centimeter, 10*vg.Centimeter)
	page := vgdraw.New(image)
	page.SetColor(color.White)
	page.Fill(page.Path())
	const pad = 3 * vg.Millimeter
	halves := plot.Align([][]*plot.Plot{{byRound, byTime}}, vgdraw.Tiles{Rows: 1, Cols: 2, PadX: pad, PadLeft: pad, PadRight: pad, PadTop: pad, PadBottom: pad}, page)
	byRound.Draw(halves[0][0])
	byTime.Draw(halves[0][1])
	var svg bytes.Buffer
	if _, err := image.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o644)
}

// panel draws each curve's mean as a line, and its 5th to 95th percentile as a band.
func panel(title, across string, curves []*curve, x func(point) float64) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, across, "Distance"
	p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 6}
	p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 1}
	p.Legend.Left, p.Legend.TextStyle.Font.Size = true, 9
	for k, c := range curves {
		var mean, low, high plotter.XYs
		for _, at := range c.points {
			mean = append(mean, plotter.XY{X: x(at), Y: stat.Mean(at.distances, nil)})
			low = append(low, plotter.XY{X: x(at), Y: quantile(0.05, at.distances)})
			high = append(high, plotter.XY{X: x(at), Y: quantile(0.95, at.distances)})
		}
		slices.Reverse(high)
		band, err := plotter.NewPolygon(append(low, high...))
		if err != nil {
			return nil, err
		}
		line, err := plotter.NewLine(mean)
		if err != nil {
			return nil, err
		}
		pale := colours[k]
		pale.A = 60
		band.Color, band.Width, line.Color = pale, 0, colours[k]
		if k%2 == 1 { // On a complete graph the node form lies on top of the edge form.
			line.Dashes = []vg.Length{4, 3}
		}
		p.Add(band, line)
		p.Legend.Add(fmt.Sprintf("%s, %s", c.algorithm, c.shape), line)
	}
	// Ticks run on to whole powers of ten, and room is made for them whether or not the axis does.
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Min, axis.Max = math.Pow(10, math.Floor(math.Log10(axis.Min))), math.Pow(10, math.Ceil(math.Log10(axis.Max)))
	}
	return p, nil
}
