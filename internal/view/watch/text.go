package watch

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"gamenet.dev/gamenet/internal/base/text"
)

// Lines returns the view for a terminal of the given height. With 0 nothing is left out.
func (v *View) Lines(height int) []string {
	problems := v.Problems()
	for k := range problems {
		problems[k] = "! " + problems[k]
	}
	circuits, agents := v.Circuits(), v.Table()
	above := slices.DeleteFunc([][]string{problems, v.Flow(), circuits.lines(), v.Plants().lines()}, func(part []string) bool { return len(part) == 0 })
	lines := []string{text.Printable(v.Network.Name) + ", " + v.Summary()}
	if v.Blind {
		return append(append(lines, ""), problems...)
	}
	crowded := height > 0 && len(slices.Concat(above...))+len(above)+len(agents.Rows)+3 > height
	for _, part := range above {
		if crowded {
			part = fit(part, height/max(4, 2*len(above)))
		}
		lines = append(append(lines, ""), part...)
	}
	if !crowded {
		return append(append(lines, ""), agents.lines()...)
	}
	agents.Rows = v.carsFirst(agents.Rows)
	return append(append(lines, ""), fit(agents.lines(), height-len(lines)-1)...)
}

// carsFirst reorders the rows of the agents' table.
func (v *View) carsFirst(rows [][]string) [][]string {
	if !v.IsSite() {
		return rows
	}
	var cars, others [][]string
	chargers := v.chargers()
	for i, row := range rows {
		if site := chargers[i].Site(); site != nil && site.Car != nil {
			cars = append(cars, row)
		} else {
			others = append(others, row)
		}
	}
	return slices.Concat(cars, others)
}

func fit(lines []string, room int) []string {
	room = max(room, 1)
	if len(lines) <= room {
		return lines
	}
	return append(lines[:room-1:room-1], fmt.Sprintf("… %d more; --once prints all", len(lines)-room+1))
}

func (t Table) lines() []string {
	if len(t.Rows) == 0 {
		return nil
	}
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.ToUpper(strings.Join(t.Titles, "\t")))
	for _, row := range t.Rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // A Builder takes everything.
	var lines []string
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return lines
}
