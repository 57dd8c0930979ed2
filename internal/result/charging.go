package result

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/internal/compile"
)

const (
	barWidth = 48
	clock    = "Mon 15:04"
)

func (r *Result) chargingTables(t io.Writer) {
	spec := &r.network.Spec
	h := compile.Horizon(spec.Charging)
	parents, loads := map[string]string{}, map[string][]float64{}
	for _, circuit := range spec.Charging.Circuits {
		parents[circuit.Name], loads[circuit.Name] = circuit.Parent, make([]float64, h.Slots)
	}

	fmt.Fprintf(t, "CHARGER\tSTAY\tWANTS kWh\tGETS kWh\tPOWER FROM %s TO %s\n", h.Start.Format(clock), h.End().Format(clock))
	for i, agent := range r.Agents {
		charger, plan := spec.Agents[i].Charger, make([]float64, h.Slots)
		copy(plan, agent.Decision)
		for name := charger.Circuit; name != ""; name = parents[name] {
			floats.Add(loads[name], plan)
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
		full := floats.Count(func(price float64) bool { return price > 1e-6 }, r.Multipliers[circuit.Name])
		fmt.Fprintf(t, "%s\t%g\t%.1f\t%.3g h\t%s\n", circuit.Name, *circuit.LimitKW, floats.Max(load), float64(full)*h.Slot.Hours(),
			bars(load, max(*circuit.LimitKW, floats.Max(load))))
	}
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
