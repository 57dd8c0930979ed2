// Package preview shows what was understood of a data file, for a person or a script to check.
package preview

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/data/table"
)

const stampLayout = "2006-01-02 15:04 MST"

// page gathers labelled lines. Whatever comes from the file goes through table.Quote.
type page struct{ strings.Builder }

func (p *page) line(label, format string, args ...any) {
	fmt.Fprintf(p, "%-10s%s\n", label, fmt.Sprintf(format, args...))
}

func (p *page) layout(l table.Layout) {
	parts := []string{l.Format}
	add := func(given bool, text string) {
		if given {
			parts = append(parts, text)
		}
	}
	add(l.Encoding != "", l.Encoding)
	add(l.Separator != "", "separated by "+table.Quote(l.Separator))
	add(l.Sheet != "", "sheet "+table.Quote(l.Sheet))
	add(l.JSONPath != "", "records at "+table.Quote(l.JSONPath))
	add(l.HeaderLine > 0, fmt.Sprintf("titles in line %d", l.HeaderLine))
	add(l.HeaderLine == 0 && l.Format != "json", "no titles")
	p.line("Layout", "%s", strings.Join(parts, ", "))
}

func (p *page) zone(zone *time.Location) {
	if zone == nil {
		p.line("Zone", "each time has its own offset")
	} else {
		p.line("Zone", "%s", zone)
	}
}

func (p *page) notes(notes []string) {
	for _, note := range notes {
		p.line("Note", "%s", note)
	}
}

func (p *page) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, p.String())
	return err
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func zoneName(zone *time.Location) string {
	if zone == nil {
		return ""
	}
	return zone.String()
}

// length writes a duration in its most readable unit.
func length(d time.Duration) string {
	switch {
	case d >= 48*time.Hour:
		return fmt.Sprintf("%.1f days", d.Hours()/24)
	case d > 90*time.Minute:
		return fmt.Sprintf("%.3g h", d.Hours())
	case d >= time.Minute:
		return fmt.Sprintf("%.3g min", d.Minutes())
	}
	return fmt.Sprintf("%.0f s", d.Seconds())
}
