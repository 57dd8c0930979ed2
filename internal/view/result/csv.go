package result

import (
	"io"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/data/safecsv"
)

// WriteCSV writes a row for each number of each decision.
func (r *Result) WriteCSV(w io.Writer) error {
	spec := &r.network.Spec
	titles, label := []string{"agent", "index", "value"}, func(_, k int) safecsv.Cell { return safecsv.Int(k) }
	switch {
	case spec.Cournot != nil:
		titles = []string{"agent", "market", "quantity"}
		label = func(i, k int) safecsv.Cell { return safecsv.Text(spec.Agents[i].Producer.Offers[k].Market) }
	case spec.Charging != nil && spec.Charging.Start != nil:
		h := compile.Horizon(spec.Charging)
		titles = []string{"agent", "start", "kW"}
		label = func(_, t int) safecsv.Cell { return safecsv.Time(h.SlotStart(t)) }
	}
	out := safecsv.NewWriter(w, titles...)
	for i, agent := range r.Agents {
		decision := agent.Decision
		if producer := spec.Agents[i].Producer; producer != nil {
			decision = decision[:min(len(decision), len(producer.Offers))]
		}
		for k, v := range decision {
			out.Row(safecsv.Text(agent.Name), label(i, k), safecsv.Number(v))
		}
	}
	return out.Flush()
}
