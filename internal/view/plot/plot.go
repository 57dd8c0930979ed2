// Package plot draws figures as SVG. Shapes stretch to any width while their text keeps its size, so
// one figure serves a phone and a desktop without a script.
package plot

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"

	"gamenet.dev/gamenet/internal/base/text"
)

// Colour is a CSS colour.
type Colour string

// The colours differ also for the colour-blind.
const (
	Blue   Colour = "#0072b2"
	Orange Colour = "#e69f00"
	Green  Colour = "#009e73"
	Purple Colour = "#cc79a7"
	Sky    Colour = "#56b4e9"
	Red    Colour = "#c8401a"
	Ink    Colour = "#1f2933"
	Grey   Colour = "#b4bdc7"
	Pale   Colour = "#e3e9ef"
)

// Palette returns the colour of the k-th of several like things. The colours repeat after PaletteSize.
func Palette(k int) Colour {
	return [PaletteSize]Colour{Blue, Orange, Green, Purple, Sky, Ink, Grey}[k%PaletteSize]
}

// PaletteSize is how many things can have a colour of their own.
const PaletteSize = 7

// Figure is one picture with its title and legend.
type Figure struct {
	Title string
	// HeightPx is that of the area within the axes.
	HeightPx int
	// X runs along the bottom, Y up the left and Right up the right. Unless that is Named, it is for an Orange line, and lettered to match.
	X, Y, Right Axis
	// Square is a figure without axes that keeps its proportions.
	Square bool

	Marks  []Mark
	Labels []Label
	Legend []Key
}

// Mark is a shape, in a square of 1000 units that is stretched over the figure.
type Mark struct {
	Path    string
	Colour  Colour
	Filled  bool
	Dashed  bool
	WidthPx float64
}

// Label is text at a place given in percent of the figure.
type Label struct {
	X, Y         float64
	Text, Anchor string
}

// Key is an entry of the legend.
type Key struct {
	Symbol, Text string
	Colour       Colour
}

func (f *Figure) add(name string, m Mark) {
	if m.Path == "" {
		return
	}
	f.Marks = append(f.Marks, m)
	key := Key{Symbol: "━", Text: text.Printable(name), Colour: m.Colour}
	if m.Filled {
		key.Symbol = "■"
	} else if m.Dashed {
		key.Symbol = "┅"
	}
	if name != "" {
		f.Legend = append(f.Legend, key)
	}
}

// path builds the outline of a Mark from places between 0 and 1, with y upwards.
type path struct{ strings.Builder }

func (p *path) move(x, y float64) { fmt.Fprintf(p, "M%g %g", units(x), units(1-y)) }
func (p *path) line(x, y float64) { fmt.Fprintf(p, "L%g %g", units(x), units(1-y)) }

func (p *path) box(x0, x1, y0, y1 float64) {
	if units(x0) != units(x1) && units(y0) != units(y1) {
		fmt.Fprintf(p, "M%g %gH%gV%gH%[1]gZ", units(x0), units(1-y0), units(x1), units(1-y1))
	}
}

func units(place float64) float64 {
	if math.IsNaN(place) {
		return 0
	}
	return math.Round(min(max(place, 0), 1)*1e4) / 10
}

func percent(place float64) float64 { return math.Round(units(place)*10) / 100 }

var (
	//go:embed figure.tmpl
	source    string
	templates = template.Must(template.New("").Parse(source))

	// CSS lays out the HTML of figures.
	//go:embed figure.css
	CSS string
)

// HTML returns the figure as an element of a page that has CSS.
func (f *Figure) HTML() (template.HTML, error) {
	var out strings.Builder
	err := templates.ExecuteTemplate(&out, "figure", f)
	return template.HTML(out.String()), err
}

// WriteSVG writes figures, one below the other, as a picture of its own.
func WriteSVG(w io.Writer, figures ...*Figure) error {
	const abovePx, belowPx = 74, 50
	type placed struct {
		*Figure
		TopPx int
	}
	var sheet struct {
		Figures  []placed
		HeightPx int
	}
	for _, f := range figures {
		sheet.Figures = append(sheet.Figures, placed{f, sheet.HeightPx + abovePx})
		sheet.HeightPx += abovePx + f.HeightPx + belowPx
	}
	return templates.ExecuteTemplate(w, "sheet", sheet)
}
