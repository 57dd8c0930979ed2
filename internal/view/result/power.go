package result

import (
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/model"
)

// AddBill sets GridKW and Bill, for a charging game with a start that prices its whole import.
func (r *Result) AddBill(expected func() compile.Expected) {
	spec := &r.network.Spec
	if spec.Charging == nil || spec.Charging.Live() || !spec.PricesGrid() {
		return
	}
	h, e := compile.Horizon(spec.Charging), expected()
	root := spec.Charging.Circuits[slices.IndexFunc(spec.Charging.Circuits, func(c v1alpha1.Circuit) bool { return c.Parent == "" })]
	biller := model.Biller{Charge: compile.DemandCharge(spec.Charging), Zone: h.Zone}
	r.GridKW = slices.Clone(e.OtherKW[root.Name])
	for i, agent := range spec.Agents {
		plan := r.plan(i)
		floats.Add(r.GridKW, plan)
		if agent.Battery != nil {
			biller.AddWear(agent.Battery.WearPrice * floats.Sum(positive(-1, plan)) * h.Slot.Hours())
		}
	}
	for t, kW := range r.GridKW {
		biller.AddPower(h.SlotStart(t), h.SlotStart(t+1), kW, e.Prices[t], e.ExportPrices[t])
	}
	r.Bill = biller.Bill()
}

// positive returns max(0, sign·v) for each value.
func positive(sign float64, values []float64) []float64 {
	parts := make([]float64, len(values))
	for t, v := range values {
		parts[t] = max(0, sign*v)
	}
	return parts
}

// powerTables shows the solar plants, the batteries and the grid, where there are any.
func (r *Result) powerTables(t io.Writer) {
	spec := &r.network.Spec
	if !spec.PricesGrid() {
		return
	}
	hours := compile.Horizon(spec.Charging).Slot.Hours()
	row := func(name, flow string, kW []float64, topKW float64) {
		fmt.Fprintf(t, "%s\t%s\t%.1f\t%.1f\t%s\n", name, flow, floats.Sum(kW)*hours, floats.Max(kW), bars(kW, topKW))
	}
	fmt.Fprintln(t, "\nSOURCE\tFLOW\tkWh\tPEAK kW\tPOWER")
	for i, agent := range spec.Agents {
		plan := r.plan(i)
		if agent.Solar != nil {
			row(agent.Name, "gives", positive(-1, plan), agent.MaxKW())
		}
		if b := agent.Battery; b != nil {
			row(agent.Name, "charges", positive(1, plan), agent.MaxKW())
			row(agent.Name, "discharges", positive(-1, plan), agent.MaxKW())
			stored := model.StoredKWh(compile.Battery(b), ptr.Deref(b.InitialKWh, b.ReserveKWh), hours, plan)
			fmt.Fprintf(t, "%s\tholds up to\t%.1f\t\t%s\n", agent.Name, floats.Max(stored), bars(stored, *b.CapacityKWh))
		}
	}
	if b := r.Bill; b != nil {
		topKW := max(floats.Max(r.GridKW), -floats.Min(r.GridKW))
		row("the grid", "import", positive(1, r.GridKW), topKW)
		row("the grid", "export", positive(-1, r.GridKW), topKW)
		fmt.Fprintf(t, "\nThe site's expected bill is %.2f: %.2f for import, less %.2f for export, plus %.2f for a peak of %.1f kW and %.2f for wear.\n",
			b.Total, b.Import, b.Export, b.DemandCharge, b.PeakKW, b.Wear)
	}
}
