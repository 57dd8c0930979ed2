package preview

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// Series is the preview of a time series.
type Series struct {
	Path string
	// Options are those with which File was read.
	Options seriesfile.Options
	File    *seriesfile.File
	// Original is the file before any resampling, which a manifest would read.
	Original seriesfile.File
}

// WriteTable writes the preview for a person.
func (s Series) WriteTable(w io.Writer) error {
	f, sum := s.File, seriesfile.Summarize(s.File.Series)
	show := func(t time.Time) string { return t.In(cmp.Or(f.Zone, time.UTC)).Format(stampLayout) }
	var p page
	p.layout(f.Layout)
	times := table.Quote(f.TimeColumn) + map[fileopts.Stamps]string{fileopts.Start: ", starting each interval", fileopts.End: ", ending each interval"}[f.Stamps]
	if f.DateOrder != notation.YMD {
		times += ", dates as " + string(f.DateOrder)
	}
	if f.NewestFirst {
		times += ", newest first"
	}
	p.line("Times", "%s", times)
	p.zone(f.Zone)
	values := fmt.Sprintf("%d in %s", sum.Values, table.Quote(f.Column))
	if f.Decimal != 0 {
		values += fmt.Sprintf(", decimal mark %q", string(f.Decimal))
	}
	if f.Missing > 0 {
		values += fmt.Sprintf("; rows without one: %d", f.Missing)
	}
	p.line("Values", "%s", values)
	p.line("Unit", "%s%s", cmp.Or(f.Unit.Name, "not stated"),
		map[fileopts.Energy]string{fileopts.Counter: ", a meter's readings", fileopts.PerInterval: " in each interval"}[f.Energy])
	step := "at irregular times"
	if f.Step > 0 {
		step = "every " + length(f.Step)
	}
	p.line("Span", "%s to %s, %s", show(sum.First), show(sum.Last), step)
	if gap := sum.LongestGap; sum.Gaps == 0 {
		p.line("Gaps", "none")
	} else {
		p.line("Gaps", "%d, of %s in all; the longest is %s from %s", sum.Gaps, length(time.Duration(sum.GapSeconds)*time.Second), length(gap.To.Sub(gap.From)), show(gap.From))
	}
	p.line("Range", "%.6g to %.6g, mean %.6g", sum.Min, sum.Max, sum.Mean)
	p.notes(f.Notes)
	p.WriteString("\n" + plot(f.Series, cmp.Or(f.Zone, time.UTC)))
	p.WriteString("\nFor the manifest's spec, with the path from the manifest's folder:\n\n" + s.signals())
	return p.writeTo(w)
}

// signals returns the lines for a manifest. They pin what was inferred, so that a later version of the file is read the same way.
func (s Series) signals() string {
	f, opts := &s.Original, s.Options
	opts.Unit, opts.TimeZone, opts.Energy = f.Unit.Name, zoneName(f.Zone), f.Energy
	if opts.Column == "" && !f.Wide && !f.SumsColumns {
		opts.Column = f.Column
	}
	if f.DateOrder != notation.YMD {
		opts.DateOrder = f.DateOrder
	}
	if f.Stamps == fileopts.End {
		opts.Stamps = f.Stamps
	}
	name := map[notation.Dimension]string{notation.Price: "price", notation.Power: "load", notation.Energy: "load"}[f.Unit.Dimension]
	var b strings.Builder
	fmt.Fprintf(&b, "  signals:\n  - name: %s\n    file:\n      path: %q\n", cmp.Or(name, "data"), s.Path)
	fields, _ := json.Marshal(opts) // Options have the names of the manifest's fields, and only plain types.
	gjson.ParseBytes(fields).ForEach(func(key, value gjson.Result) bool {
		text := value.Raw
		if value.Type == gjson.String {
			text = strconv.Quote(value.Str)
		} else if value.IsObject() {
			var pairs []string
			for _, column := range slices.Sorted(maps.Keys(opts.Where)) {
				pairs = append(pairs, fmt.Sprintf("%q: %q", column, opts.Where[column]))
			}
			text = "{" + strings.Join(pairs, ", ") + "}"
		}
		fmt.Fprintf(&b, "      %s: %s\n", key.Str, text)
		return true
	})
	if opts.Unit == "" {
		b.WriteString("      # unit: a charging game needs one, such as EUR/MWh, ct/kWh, kW or kWh\n")
	}
	from, to := f.Series.Span()
	if days := min(28, int(to.Sub(from).Hours()/24)); days > 1 {
		fmt.Fprintf(&b, "      historyDays: %d\n", days)
	}
	if f.Unit.Dimension == notation.Price {
		b.WriteString("      # publishedAhead: true, if these prices are known in advance\n")
	}
	return b.String()
}

// WriteJSON writes the preview for a script.
func (s Series) WriteJSON(w io.Writer) error {
	f := s.File
	return writeJSON(w, struct {
		Kind string `json:"kind"`
		seriesfile.Summary
		Missing     int             `json:"missing"`
		Unit        string          `json:"unit,omitempty"`
		Energy      fileopts.Energy `json:"energy,omitempty"`
		TimeZone    string          `json:"timeZone,omitempty"`
		StepSeconds float64         `json:"stepSeconds,omitempty"`
		Stamps      fileopts.Stamps `json:"stamps"`
		Column      string          `json:"column"`
		TimeColumn  string          `json:"timeColumn"`
		Layout      table.Layout    `json:"layout"`
		Notes       []string        `json:"notes,omitempty"`
		Signals     string          `json:"signals"`
	}{
		"series", seriesfile.Summarize(f.Series), f.Missing, f.Unit.Name, f.Energy, zoneName(f.Zone), f.Step.Seconds(), f.Stamps,
		f.Column, f.TimeColumn, f.Layout, f.Notes, s.signals(),
	})
}

// WriteCSV writes the series itself, in a form that needs no option to read.
func (s Series) WriteCSV(w io.Writer) error {
	title := "value"
	if s.File.Energy == fileopts.Counter {
		return s.writeReadings(w)
	}
	if s.File.Unit.Name != "" {
		title += " [" + s.File.Unit.Name + "]"
	}
	out := safecsv.NewWriter(w, "start", "end", title)
	for in := range s.File.Series.All() {
		out.Row(safecsv.Time(in.Start), safecsv.Time(in.End), safecsv.Number(in.Value))
	}
	return out.Flush()
}

// writeReadings writes a counter, whose values belong to instants.
func (s Series) writeReadings(w io.Writer) error {
	out := safecsv.NewWriter(w, "time", "counter ["+s.File.Unit.Name+"]")
	for in := range s.File.Series.All() {
		out.Row(safecsv.Time(s.File.ReadAt(in)), safecsv.Number(in.Value))
	}
	return out.Flush()
}
