package plot

import "math"

const lineWidthPx = 2

// Box is a rectangle, in the values of a figure's X and Y.
type Box struct{ X0, X1, Y0, Y1 float64 }

// Boxes fills rectangles. As with every mark, a name puts it in the legend.
func (f *Figure) Boxes(name string, colour Colour, boxes []Box) {
	var p path
	for k := 0; k < len(boxes); k++ {
		b := boxes[k]
		for k+1 < len(boxes) && boxes[k+1] == (Box{b.X1, boxes[k+1].X1, b.Y0, b.Y1}) {
			k++
			b.X1 = boxes[k].X1
		}
		p.box(f.X.place(b.X0), f.X.place(b.X1), f.Y.place(b.Y0), f.Y.place(b.Y1))
	}
	f.add(name, Mark{Path: p.String(), Colour: colour, Filled: true})
}

// Line joins points, against the axis y. It leaves out those that the axis has no place for.
func (f *Figure) Line(name string, colour Colour, y *Axis, xs, ys []float64) {
	var p path
	for k := range xs {
		across, up := f.X.place(xs[k]), y.place(ys[k])
		if !finite(up) {
			continue
		}
		if p.Len() == 0 {
			p.move(across, up)
		}
		p.line(across, up)
	}
	f.add(name, Mark{Path: p.String(), Colour: colour, WidthPx: lineWidthPx})
}

// Steps draws each value from its edge to the next. There is one edge more than values.
func (f *Figure) Steps(name string, colour Colour, y *Axis, edges, values []float64) {
	var xs, ys []float64
	for k, v := range values {
		if k > 0 && v == values[k-1] {
			xs[len(xs)-1] = edges[k+1]
			continue
		}
		xs, ys = append(xs, edges[k], edges[k+1]), append(ys, v, v)
	}
	f.Line(name, colour, y, xs, ys)
}

// Limit draws a dashed line across the figure.
func (f *Figure) Limit(name string, y float64) {
	var p path
	p.move(0, f.Y.place(y))
	p.line(1, f.Y.place(y))
	f.add(name, Mark{Path: p.String(), Colour: Red, Dashed: true, WidthPx: lineWidthPx})
}

// Posts marks the value xs[k] in row k of a figure whose Y is Names.
func (f *Figure) Posts(name string, colour Colour, xs []float64) {
	var p path
	for k, x := range xs {
		p.move(f.X.place(x), f.Y.place(float64(k)+0.15))
		p.line(f.X.place(x), f.Y.place(float64(k)+0.85))
	}
	f.add(name, Mark{Path: p.String(), Colour: colour, WidthPx: 3})
}

// Ring draws a graph with its nodes on a circle, clockwise from the top.
func Ring(title string, names []string, edges [][2]int) *Figure {
	const mostLabels = 12
	f := &Figure{Title: title, HeightPx: 200, Square: true}
	at := func(i int, radius float64) (x, y float64) {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i) + 0.5) / float64(len(names)))
		return 0.5 + radius*sin, 0.5 + radius*cos
	}
	var lines, dots path
	for _, e := range edges {
		lines.move(at(e[0], 0.45))
		lines.line(at(e[1], 0.45))
	}
	every := (len(names) + mostLabels - 1) / mostLabels
	for i, name := range Names("", names).Ticks {
		dots.move(at(i, 0.45))
		dots.line(at(i, 0.45))
		if i%every != 0 || i+every > len(names) {
			continue
		}
		x, y := at(i, 0.5)
		label := Label{X: percent(x), Y: percent(1 - y), Text: name.Text, Anchor: "start"}
		if x < 0.499 {
			label.Anchor = "end"
		}
		f.Labels = append(f.Labels, label)
	}
	f.add("", Mark{Path: lines.String(), Colour: Sky, WidthPx: min(1.5, max(0.1, 150/float64(len(edges))))})
	f.add("", Mark{Path: dots.String(), Colour: Blue, WidthPx: min(9, max(2, 300/float64(len(names))))})
	return f
}
