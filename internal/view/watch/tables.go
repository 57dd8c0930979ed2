package watch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/base/text"
)

// unknown stands for a figure that nobody has given, which is not 0.
const unknown = "–"

// Table is text in rows and columns, safe to show.
type Table struct {
	Titles []string
	Rows   [][]string
}

func (t *Table) add(cells ...string) {
	row := slices.Repeat([]string{unknown}, len(t.Titles))
	for k, cell := range cells {
		row[k] = text.Printable(cell)
	}
	t.Rows = append(t.Rows, row)
}

// Circuits has a row for each limit of each circuit. Granted is the sum of the chargers' limits, heard or not.
func (v *View) Circuits() Table {
	t := Table{Titles: []string{"Circuit", "Limit", "Headroom", "Granted", "Note"}}
	for _, r := range v.rails() {
		var notes []string
		if r.over() {
			notes = append(notes, "OVER its headroom")
		} else if r.full() {
			notes = append(notes, "full")
		}
		granted := amount(r.granted(), r.Unit)
		if r.Silent > 0 {
			notes = append(notes, r.silentPart())
		} else if r.uncounted {
			granted, notes = "at least "+granted, append(notes, "silent agents not counted")
		}
		if r.WorstCase {
			notes = append(notes, "worst load assumed")
		}
		if r.CapKW != nil {
			notes = append(notes, "capped at "+amount(*r.CapKW, "kW"))
		}
		t.add(r.Name, amount(r.Limit, r.Unit), amount(r.Headroom, r.Unit), granted, strings.Join(notes, ", "))
	}
	return t
}

// Table has a row for each charger of a live site, and for each agent of any other game.
func (v *View) Table() Table {
	if !v.IsSite() {
		return v.progress()
	}
	t := Table{Titles: []string{"Charger", "Why", "Limit", "Draw", "Plan", "Energy", "Done", "Leaves"}}
	for _, a := range v.chargers() {
		site := a.Site()
		if site == nil {
			t.add(a.Name, "SILENT")
			continue
		}
		row := []string{a.Name, string(site.Reason), amount(site.LimitA, "A"), unknown}
		if site.DrawA != nil {
			row[3] = amount(*site.DrawA, "A")
		}
		if car := site.Car; car != nil {
			done := unknown
			if !car.DoneAt.IsZero() {
				done = v.clock(car.DoneAt)
			}
			if car.ShortKWh > 0 {
				done = amount(car.ShortKWh, "kWh") + " SHORT"
			}
			plan := amount(site.PlanA, "A")
			if !car.StartsAt.IsZero() {
				plan = "from " + v.clock(car.StartsAt)
			}
			row = append(row, plan, fmt.Sprintf("%.1f/%s", car.DeliveredKWh, amount(car.NeedKWh, "kWh")), done, v.clock(car.Departure))
		}
		t.add(row...)
	}
	return t
}

func (v *View) chargers() []Agent {
	return slices.DeleteFunc(slices.Clone(v.Agents), func(a Agent) bool { return a.IsPlant })
}

func (v *View) progress() Table {
	const mostNumbers = 6
	t := Table{Titles: []string{"Agent", "State", "Round", "Residual", "Decision"}}
	for i := range v.Agents {
		a := &v.Agents[i]
		if a.whySilent() != "" {
			t.add(a.Name, "SILENT")
			continue
		}
		s := a.Status
		decision := strings.Trim(fmt.Sprintf("%.4g", s.Decision[:min(len(s.Decision), mostNumbers)]), "[]")
		if len(s.Decision) > mostNumbers {
			decision += " …"
		}
		t.add(a.Name, string(s.State), strconv.Itoa(s.Round), fmt.Sprintf("%.1e", s.Residual), decision)
	}
	return t
}

func amount(v float64, unit string) string {
	return strings.TrimSuffix(fmt.Sprintf("%.1f", v), ".0") + " " + unit
}
