package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/view/plot"
)

// plants sums the outputs of a site's solar plants and of its batteries. Each is nil where there is none.
type plants struct {
	solarKW, batteryKW []float64
	// belowKW has the output of both kinds below each circuit that has any.
	belowKW map[string][]float64
}

// addPlant takes the output in each slot of agent i, a solar plant or a battery.
func (s *site) addPlant(i int, outputKW []float64) {
	sum := func(kW []float64) []float64 {
		kW = s.inSlots(kW)
		floats.Add(kW, s.inSlots(outputKW))
		return kW
	}
	if s.spec.Agents[i].Solar != nil {
		s.solarKW = sum(s.solarKW)
	} else {
		s.batteryKW = sum(s.batteryKW)
	}
	for _, name := range s.above(i) {
		s.belowKW[name] = sum(s.belowKW[name])
	}
}

// addPower adds the figure of sun, battery and grid, if there is any of them. gridKW and bill may be nil.
func (s *site) addPower(p *Page, title, note string, gridKW []float64, bill *model.Bill) {
	all := slices.Concat(s.solarKW, s.batteryKW, gridKW)
	if len(all) == 0 {
		return
	}
	if bill != nil {
		all = append(all, bill.PeakKW)
	}
	edges := s.edges()
	f := &plot.Figure{Title: "Power that the site gets", HeightPx: 210, X: s.clock(), Y: plot.Linear("kW", floats.Min(all), 1.08*floats.Max(all))}
	if s.solarKW != nil {
		var boxes []plot.Box
		for k, kW := range s.means(s.solarKW) {
			boxes = append(boxes, plot.Box{X0: edges[k], X1: edges[k+1], Y1: kW})
		}
		f.Boxes("sun", plot.Orange, boxes)
	}
	if s.batteryKW != nil {
		f.Steps("battery, below 0 while it charges", plot.Green, &f.Y, edges, s.means(s.batteryKW))
	}
	if gridKW != nil {
		f.Steps("grid, below 0 for export", plot.Ink, &f.Y, edges, s.means(s.inSlots(gridKW)))
	}
	if bill != nil {
		note += fmt.Sprintf(" The bill is %.2f: %.2f for import, less %.2f for export, plus %.2f for the peak and %.2f for wear.",
			bill.Total, bill.Import, bill.Export, bill.DemandCharge, bill.Wear)
		f.Limit(fmt.Sprintf("peak of %.1f kW", bill.PeakKW), bill.PeakKW)
	}
	p.add(title, note, 1, f)
}
