package cli

import (
	"fmt"
	"io"
	"math"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// absence is what one charger that has never connected takes of a rail.
type absence struct {
	outlet *wiring.Outlet
	rail   *wiring.Rail
	load   float64
}

// part is how much of the rail's lowest headroom the charger takes.
func (a absence) part() float64 {
	if a.load == 0 {
		return 0
	}
	return a.load / a.rail.Lowest()
}

func (a absence) String() string {
	tenths := func(v float64) float64 { return math.Round(v*10) / 10 }
	setting := "full power"
	if a.outlet.UnmanagedA() < a.outlet.MaxA {
		setting = "its offlineA"
	}
	return fmt.Sprintf("%s counts at %s, %g %s, and leaves the others %g of the lowest headroom's %g %[4]s",
		a.outlet.Name, setting, tenths(a.load), a.rail.Unit(), tenths(max(0, a.rail.Lowest()-a.load)), tenths(a.rail.Lowest()))
}

// costliestAbsence returns the charger that takes the largest part of a rail, among the rails whose meters
// see the chargers or among the others. Its load is 0 where there is none.
func costliestAbsence(site *wiring.Site, measuresChargers bool) (worst absence) {
	for i := range site.Outlets {
		outlet := &site.Outlets[i]
		for _, r := range outlet.Rails {
			rail := &site.Rails[r]
			a := absence{outlet, rail, outlet.UnmanagedA() * outlet.Load(rail, len(outlet.Phases))}
			if rail.MeasuresChargers == measuresChargers && a.part() > worst.part() {
				worst = a
			}
		}
	}
	return worst
}

// explainAbsentChargers says what one charger that is out of reach costs the others.
func explainAbsentChargers(w io.Writer, site *wiring.Site) {
	unseen, seen := costliestAbsence(site, false), costliestAbsence(site, true)
	if unseen.load > 0 {
		fmt.Fprintf(w, "A charger that has never connected comes off the headroom. At worst, on circuit %s, %s.\n", unseen.rail.Circuit, unseen)
	}
	if seen.load > 0 {
		fmt.Fprintf(w, "Below a Total meter, a charger that has never connected costs only what it draws. While the meter of circuit %s is silent, %s.\n", seen.rail.Circuit, seen)
	}
	if len(site.Rails) > 0 {
		fmt.Fprintln(w, "A charger that goes away with a stored schedule counts at its limit until the period ends, and then at its fallback.")
	}
	if unseen.load+seen.load > 0 {
		fmt.Fprintln(w, "To lessen that, give offlineA to a charger that its own setting holds lower, and outOfService to one that is switched off.")
	}
	var off []string
	for i := range site.Outlets {
		if site.Outlets[i].OutOfService {
			off = append(off, site.Outlets[i].Name)
		}
	}
	if len(off) > 0 {
		fmt.Fprintf(w, "Out of service, and counted at 0 A: %d of the chargers, %s first. Keep them switched off.\n", len(off), off[0])
	}
}
