package replay

import (
	"fmt"
	"io"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/sim"
)

// gridTally measures the site's connection and its plants.
type gridTally struct {
	*run
	biller model.Biller
	// outputKW is each plant's, by agent. plantKWh has it by agent and slot of the truth, and gridKWh the site's import by slot.
	outputKW []float64
	plantKWh map[int][]float64
	gridKWh  []float64
	// sunKW is the part of each solar plant's output that a meter has had time to show.
	sunKW []float64
}

func newGridTally(r *run) gridTally {
	g := gridTally{
		run: r, biller: model.Biller{Charge: compile.DemandCharge(r.Network.Spec.Charging), Zone: r.data.truth.Zone},
		sunKW: make([]float64, len(r.Configs)), outputKW: make([]float64, len(r.Configs)), plantKWh: map[int][]float64{}, gridKWh: make([]float64, r.data.truth.Slots),
	}
	for _, i := range r.data.plants {
		g.plantKWh[i] = make([]float64, r.data.truth.Slots)
	}
	return g
}

func (g *gridTally) setOutput(i int, kW float64) {
	if kW == g.outputKW[i] {
		return
	}
	g.outputKW[i], g.sunKW[i] = kW, min(g.sunKW[i], max(0, kW))
	g.onChange()
	if g.Configs[i].Site.Solar != nil {
		g.world.After(sim.MeterEvery, func() {
			if g.outputKW[i] == kW {
				g.sunKW[i] = kW
				g.onChange()
			}
		})
	}
}

// add counts a span within one slot of the truth. It returns the site's import, and what a kWh cost the cars.
func (g *gridTally) add(from, to time.Time, slot int, carsKW float64) (importKW, price float64) {
	d, hours := g.data, to.Sub(from).Hours()
	importKW = carsKW + d.root.powerKW[slot]
	usedKW, wearPerHour := carsKW+max(0, d.root.powerKW[slot]), 0.0
	for _, i := range d.plants {
		kW := g.outputKW[i]
		importKW, usedKW = importKW-kW, usedKW+max(0, -kW)
		g.plantKWh[i][slot] += kW * hours
		if b := g.Configs[i].Site.Battery; b != nil {
			wearPerHour += b.WearPrice * max(0, kW)
		}
	}
	g.gridKWh[slot] += importKW * hours
	from, to = timeutil.Later(from, g.From), timeutil.Earlier(to, g.To)
	if to.After(from) {
		g.biller.AddPower(from, to, importKW, d.prices[slot], d.exportPrices[slot])
		g.biller.AddWear(wearPerHour * to.Sub(from).Hours())
	}
	if g.Configs[0].Site.Grid == nil || usedKW <= 0 {
		return importKW, d.prices[slot]
	}
	// What the site does not import costs what its export would have earned.
	imported := max(0, importKW) / usedKW
	return importKW, imported*d.prices[slot] + (1-imported)*d.exportPrices[slot]
}

// billSaving compares the site's bill with that under a rule.
func (r *Result) billSaving(rule *Result) string {
	saving, verb := rule.Bill.Total-r.Bill.Total, "less"
	if saving < 0 {
		verb = "more"
	}
	return fmt.Sprintf("The site's bill is %.2f, which is %.2f %s than under %s. Its peak is %.1f kW against %.1f, and the cars got %.1f%% of their energy against %.1f%%.",
		r.Bill.Total, math.Abs(saving), verb, rule.Policy, r.Bill.PeakKW, rule.Bill.PeakKW, 100*r.DeliveredShare(), 100*rule.DeliveredShare())
}

func (r *Result) writeBills(w io.Writer) {
	fmt.Fprintln(w, "POLICY\tSITE'S BILL\tIMPORT\tEXPORT\tDEMAND CHARGE\tWEAR\tQUARTER-HOUR PEAK kW\tkWh IN\tkWh OUT")
	for _, p := range r.All() {
		b := p.Bill
		fmt.Fprintf(w, "%s\t%.2f\t%.2f\t%.2f\t%.2f\t%.2f\t%.1f\t%.0f\t%.0f\n", p.Policy, b.Total, b.Import, b.Export, b.DemandCharge, b.Wear, b.PeakKW, b.ImportKWh, b.ExportKWh)
	}
	fmt.Fprintln(w)
}
