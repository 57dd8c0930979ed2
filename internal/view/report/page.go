// Package report shows a result, a replay or a running site as one page that needs nothing from outside.
package report

import (
	_ "embed"
	"errors"
	"html/template"
	"io"
	"strings"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/base/version"
	"gamenet.dev/gamenet/internal/view/plot"
	"gamenet.dev/gamenet/internal/view/watch"
)

// Page is a report.
type Page struct {
	Title, Summary string
	Problems       []string
	Sections       []Section

	// main are the figures that stand for the whole.
	main []*plot.Figure
}

// Section is a part of a page. Any of its fields may be empty.
type Section struct {
	Title, Note string
	Table       watch.Table
	// Figures are in view, and More are folded away.
	Figures, More []*plot.Figure
	Paragraphs    []string
	// Text is laid out for a terminal.
	Text string
}

// add puts figures in a new section, with all but the first few folded away.
func (p *Page) add(title, note string, shown int, figures ...*plot.Figure) {
	shown = min(shown, len(figures))
	if shown > 0 {
		p.Sections = append(p.Sections, Section{Title: title, Note: note, Figures: figures[:shown], More: figures[shown:]})
	}
}

// addText adds the tables that a command prints below its summary.
func (p *Page) addText(write func(io.Writer) error) {
	var out strings.Builder
	_ = write(&out) // A Builder takes everything.
	_, tables, _ := strings.Cut(out.String(), "\n\n")
	p.Sections = append(p.Sections, Section{Title: "In figures", Text: text.Lines(tables)})
}

var (
	//go:embed page.tmpl
	source string
	//go:embed page.css
	css       string
	templates = template.Must(template.New("").Funcs(template.FuncMap{
		"css":     func() template.CSS { return template.CSS(css + plot.CSS) },
		"plain":   text.Printable,
		"version": version.String,
	}).Parse(source))
)

// document is a page, which keeps itself up to date if it is Live.
type document struct {
	*Page
	Live bool
}

// WriteHTML writes the page.
func (p *Page) WriteHTML(w io.Writer) error {
	return templates.ExecuteTemplate(w, "page", document{Page: p})
}

// WriteSVG writes the page's main figures as one picture.
func (p *Page) WriteSVG(w io.Writer) error {
	if len(p.main) == 0 {
		return errors.New("there is nothing to draw; ask for a .html file")
	}
	return plot.WriteSVG(w, p.main...)
}
