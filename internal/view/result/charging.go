package result

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
)

const (
	barWidth = 48
	clock    = "Mon 15:04"
)

// plan returns agent i's power in each slot, in kW.
func (r *Result) plan(i int) []float64 {
	kW := make([]float64, *r.network.Spec.Charging.Slots)
	copy(kW, r.Agents[i].Decision)
	return kW
}

// circuitsKW sums the plans below each circuit: those of the cars, and with plants set, those of all agents.
func (r *Result) circuitsKW(plants bool) map[string][]float64 {
	spec := &r.network.Spec
	parents, loads := map[string]string{}, map[string][]float64{}
	for _, circuit := range spec.Charging.Circuits {
		parents[circuit.Name], loads[circuit.Name] = circuit.Parent, make([]float64, *spec.Charging.Slots)
	}
	for i := range r.Agents {
		if spec.Agents[i].Charger == nil && !plants {
			continue
		}
		plan := r.plan(i)
		for name := spec.Agents[i].Circuit(); name != ""; name = parents[name] {
			floats.Add(loads[name], plan)
		}
	}
	return loads
}

// FullSlots returns the slots in which each circuit holds the cars back, for a charging game with a start.
func (r *Result) FullSlots() map[string][]int {
	full, loads := map[string][]int{}, r.circuitsKW(true)
	sunny := slices.ContainsFunc(r.network.Spec.Agents, func(a v1alpha1.Agent) bool { return a.Solar != nil })
	for _, circuit := range r.network.Spec.Charging.Circuits {
		for t, price := range r.Multipliers[circuit.Name] {
			// A multiplier may still be fading when the agents stop, so the load must bear it out, where the room is certain.
			if price > 1e-6 && (circuit.BaseLoad != nil || sunny || loads[circuit.Name][t] >= 0.99**circuit.LimitKW) {
				full[circuit.Name] = append(full[circuit.Name], t)
			}
		}
	}
	return full
}

func (r *Result) chargingTables(t io.Writer) {
	spec := &r.network.Spec
	h, loads, full := compile.Horizon(spec.Charging), r.circuitsKW(false), r.FullSlots()
	fmt.Fprintf(t, "CHARGER\tSTAY\tWANTS kWh\tGETS kWh\tPOWER FROM %s TO %s\n", h.Start.Format(clock), h.End().Format(clock))
	for i, agent := range r.Agents {
		charger, plan := spec.Agents[i].Charger, r.plan(i)
		if charger == nil {
			continue
		}
		s := charger.Session
		if s == nil {
			fmt.Fprintf(t, "%s\tno car\t\t\t\n", agent.Name)
			continue
		}
		fmt.Fprintf(t, "%s\t%s – %s\t%.1f\t%.1f\t%s\n", agent.Name, s.Arrival.In(h.Zone).Format(clock), s.Departure.In(h.Zone).Format(clock),
			*s.EnergyKWh, floats.Sum(plan)*h.Slot.Hours(), bars(plan, *charger.MaxKW))
	}

	fmt.Fprintln(t, "\nCIRCUIT\tLIMIT kW\tCARS' PEAK kW\tFULL FOR\tCARS' POWER")
	for _, circuit := range spec.Charging.Circuits {
		load := loads[circuit.Name]
		fmt.Fprintf(t, "%s\t%g\t%.1f\t%.4g h\t%s\n", circuit.Name, *circuit.LimitKW, floats.Max(load), float64(len(full[circuit.Name]))*h.Slot.Hours(),
			bars(load, max(*circuit.LimitKW, floats.Max(load))))
	}
	r.powerTables(t)
}

// bars draws values from 0 to top in one line of text.
func bars(values []float64, top float64) string {
	levels := []rune("·▁▂▃▄▅▆▇█")
	var line strings.Builder
	for part := range slices.Chunk(values, max(1, (len(values)+barWidth-1)/barWidth)) {
		level := 0
		if share := stat.Mean(part, nil) / top; share > 0.005 {
			level = int(math.Ceil(min(share, 1) * float64(len(levels)-1)))
		}
		line.WriteRune(levels[level])
	}
	return line.String()
}
