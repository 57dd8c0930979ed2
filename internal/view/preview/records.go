package preview

import (
	"cmp"
	"io"
	"time"

	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// Records is the preview of charging records.
type Records struct{ Log sessionfile.Log }

// WriteTable writes the preview for a person.
func (r Records) WriteTable(w io.Writer) error {
	log, sum := r.Log, r.Log.Summarize()
	show := func(t time.Time) string { return t.In(cmp.Or(log.Zone, time.UTC)).Format(stampLayout) }
	var p page
	p.layout(log.Layout)
	p.line("Stays", "%d of %d rows, from %s until %s", sum.Sessions, sum.Rows, table.Quote(log.Columns.Arrival), table.Quote(log.Columns.Departure))
	p.zone(log.Zone)
	p.line("Arrivals", "%s to %s", show(sum.FirstArrival), show(sum.LastArrival))
	p.line("Chargers", "%d in %s", sum.Chargers, table.Quote(log.Columns.Charger))
	p.line("Energy", "%.1f kWh in %s, at most %.1f in one stay", sum.EnergyKWh, table.Quote(log.Columns.Energy), sum.MaxKWh)
	p.line("Longest", "%.1f h", sum.MaxStayHours)
	p.line("Busiest", "%d cars, first at %s", sum.PeakCars, show(sum.PeakAt))
	for _, skipped := range log.SkipReport() {
		p.line("Skipped", "%s", skipped)
	}
	p.notes(log.Notes)
	return p.writeTo(w)
}

// WriteJSON writes the preview for a script, with every skipped line.
func (r Records) WriteJSON(w io.Writer) error {
	return writeJSON(w, struct {
		Kind string `json:"kind"`
		sessionfile.Summary
		TimeZone string              `json:"timeZone,omitempty"`
		Columns  sessionfile.Columns `json:"columns"`
		Layout   table.Layout        `json:"layout"`
		Notes    []string            `json:"notes,omitempty"`
		Skipped  []sessionfile.Skip  `json:"skipped,omitempty"`
	}{"sessions", r.Log.Summarize(), zoneName(r.Log.Zone), r.Log.Columns, r.Log.Layout, r.Log.Notes, r.Log.Skipped})
}

// WriteCSV writes the possible stays, in a form that needs no option to read.
func (r Records) WriteCSV(w io.Writer) error {
	out := safecsv.NewWriter(w, "charger", "arrival", "departure", "energyKWh")
	for _, stay := range r.Log.Records {
		out.Row(safecsv.Text(stay.Charger), safecsv.Time(stay.Arrival), safecsv.Time(stay.Departure), safecsv.Number(stay.EnergyKWh))
	}
	return out.Flush()
}
