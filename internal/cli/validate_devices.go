package cli

import (
	"fmt"
	"io"

	"gamenet.dev/gamenet/internal/config"
)

// explainLastingLimits says what each charger whose limit cannot expire costs its car and the others.
func explainLastingLimits(w io.Writer, configs []config.Agent) {
	for i := range configs {
		site := configs[i].Site
		if site == nil || site.Seat.Outlet().Traits.Expires {
			continue
		}
		outlet, fallbackA := site.Seat.Outlet(), site.Seat.FallbackA
		fmt.Fprintf(w, "The limit of %s cannot expire, so it must be safe for ever: ", configs[i].Name)
		if fallbackA == 0 {
			fmt.Fprintln(w, "that leaves it 0 A, and it will never charge. Give it a fallbackA, or lower the circuits' worst load.")
			continue
		}
		fmt.Fprintf(w, "it gets at most %g of its %.3g A (%.1f kW), however much room there is. Its fallbackA sets that, at the cost of the others' fallbacks.\n",
			fallbackA, outlet.MaxA, fallbackA*outlet.KWPerA(len(outlet.Phases)))
	}
}
