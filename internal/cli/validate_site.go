package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// explainSite says what a live site does when things fail, so that nobody first learns it from a driver.
func explainSite(w io.Writer, spec *v1alpha1.GameNetworkSpec, configs []config.Agent) {
	if configs[0].Site == nil {
		return
	}
	var fallbacksA []float64
	var deviceless []string
	read := map[string]bool{}
	for i := range configs {
		s := configs[i].Site
		for _, m := range s.Meters {
			read[m.Circuit] = true
		}
		if s.Seat.Outlet().OutOfService || s.Seat.Plant != nil {
			continue
		}
		fallbacksA = append(fallbacksA, s.Seat.FallbackA)
		if s.Device == nil && s.Simulated == nil {
			deviceless = append(deviceless, configs[i].Name)
		}
		if s.Seat.Outlet().NeverPause && s.Seat.FallbackA == 0 {
			fmt.Fprintf(w, "%s is never to pause, but the lowest headroom has no %g A for it.\n", configs[i].Name, device.MinimumA)
		}
	}
	for _, rail := range configs[0].Site.Seat.Site.Rails {
		if rail.Phase <= 1 && rail.Metered {
			explainRail(w, &rail, read[rail.Circuit])
		}
	}
	explainUnseenLoads(w, spec.Charging.Circuits)
	if gridCap := spec.Charging.GridCap; gridCap != nil && gridCap.Contact != nil {
		fmt.Fprintf(w, "While the grid operator's contact is %s or cannot be read, the chargers share %g kW.\n",
			strings.ToLower(string(gridCap.Contact.CapsWhen)), *gridCap.LowestKW)
	}
	explainFallbacks(w, fallbacksA)
	explainAbsentChargers(w, configs[0].Site.Seat.Site)
	if len(deviceless) > 0 {
		fmt.Fprintf(w, "%d chargers, %s first, have neither device nor simulated. Outside a replay they count at full power.\n", len(deviceless), deviceless[0])
	}
}

func explainFallbacks(w io.Writer, fallbacksA []float64) {
	if len(fallbacksA) == 0 {
		return
	}
	if low, high := slices.Min(fallbacksA), slices.Max(fallbacksA); low == high {
		fmt.Fprintf(w, "A charger whose agent is gone falls back on %g A.\n", low)
	} else {
		fmt.Fprintf(w, "A charger whose agent is gone falls back on %g to %g A.\n", low, high)
	}
}

// explainUnseenLoads names circuits that say nothing of a load which one below them has.
func explainUnseenLoads(w io.Writer, circuits []v1alpha1.Circuit) {
	loaded := func(c v1alpha1.Circuit) bool {
		return c.Meter != nil || c.BaseLoad != nil || c.WorstLoadKW != nil || c.WorstLoadA != nil
	}
	for _, child := range circuits {
		if loaded(child) && slices.ContainsFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Name == child.Parent && !loaded(c) }) {
			fmt.Fprintf(w, "The other load of circuit %s flows through %s, which always counts it at its worst. If %[2]s has further load, give it a meter or a worst load.\n",
				child.Name, child.Parent)
		}
	}
}

func explainRail(w io.Writer, rail *wiring.Rail, hasMeter bool) {
	when := "While the meter of circuit %s is silent"
	if !hasMeter {
		when = "Circuit %s has no meter, so outside a replay"
	}
	fmt.Fprintf(w, when+", its chargers share %g %s", rail.Circuit, max(0, rail.Limit-rail.WorstLoad), rail.Unit())
	switch {
	case rail.WorstLoad < rail.Limit:
		fmt.Fprintln(w, ".")
	case rail.Phase == 0:
		fmt.Fprintln(w, "; a worstLoadKW below its limit would leave them some.")
	default:
		fmt.Fprintln(w, "; a worstLoadA below its limit would leave them some.")
	}
}
