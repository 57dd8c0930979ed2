package cli

import (
	"fmt"
	"io"
	"slices"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
)

// explainLastingLimits says what each charger whose limit cannot expire costs its car and the others.
func explainLastingLimits(w io.Writer, configs []config.Agent) {
	for i := range configs {
		site := configs[i].Site
		if site == nil || site.Seat.Plant != nil || site.Seat.Outlet().Traits.Expires {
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

// explainPlants names the plants that are simulated, and says what a set point that does not revert costs, or the lack of a meter.
func explainPlants(w io.Writer, spec *v1alpha1.GameNetworkSpec, configs []config.Agent) {
	if configs[0].Site != nil && spec.Charging.DemandCharge != nil && spec.Charging.Circuits[0].Meter == nil && spec.Charging.Circuits[0].BaseLoad == nil {
		fmt.Fprintf(w, "Circuit %s has no meter, so the peak is planned for, but neither measured nor held.\n", spec.Charging.Circuits[0].Name)
	}
	for i := range configs {
		site, name := configs[i].Site, configs[i].Name
		if site == nil || site.Seat.Plant == nil {
			continue
		}
		const advice = "If `gamenet probe` finds its timer sound, add reverts: true."
		plant, outlet := site.Seat.Plant, site.Seat.Outlet()
		chargeKW := min(plant.MaxKW, site.Seat.FallbackA*outlet.KWPerA(len(outlet.Phases)))
		switch {
		case site.Inverter == nil:
			fmt.Fprintf(w, "%s has no device, so it is simulated.\n", name)
		case plant.Traits.Reverts, plant.Traits.MeasuredOnly:
		case plant.Battery:
			fmt.Fprintf(w, "The set point of %s does not revert, so it charges with at most %.1f and gives at most %.1f of its %g kW. %s\n",
				name, chargeKW, plant.FixedKW(), plant.MaxKW, advice)
		case plant.FixedKW() < plant.MaxKW:
			fmt.Fprintf(w, "The set point of %s does not revert, so it gives at most %.1f of its %g kW, however much the site uses. %s\n",
				name, plant.FixedKW(), plant.MaxKW, advice)
		}
		for _, e := range plant.Exports {
			if site.Inverter != nil && e.FixedKW < plant.MaxKW && !hasTotalMeter(spec.Charging, e.Circuit) {
				fmt.Fprintf(w, "Circuit %s has no meter that measures its Total, so its export limit holds %s to %.1f of its %g kW, however much the site uses.\n",
					e.Circuit, name, e.FixedKW, plant.MaxKW)
			}
		}
	}
}

func hasTotalMeter(site *v1alpha1.Charging, circuit string) bool {
	return slices.ContainsFunc(site.Circuits, func(c v1alpha1.Circuit) bool {
		return c.Name == circuit && c.Meter != nil && c.Meter.Measures == v1alpha1.MeterTotal
	})
}
