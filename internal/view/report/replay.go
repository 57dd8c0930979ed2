package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/view/plot"
)

// OfReplay reports a replay, beside the rules that it was compared with.
func OfReplay(g Game, r *replay.Result) *Page {
	p := &Page{Title: r.Name, Summary: fmt.Sprintf("%s %s Under the policy %s, they got %.0f kWh, at %.4g per kWh.",
		strings.Join(r.Verdict(), " "), r.Summary(), r.Policy, r.DeliveredKWh, r.MeanPrice())}
	for _, policy := range r.All() {
		if policy.FirstOverload != "" {
			p.Problems = append(p.Problems, fmt.Sprintf("Overload under %s: %s", policy.Policy, policy.FirstOverload))
		}
	}
	line := &r.Timeline
	s := newSite(&g.Network.Spec, line.Horizon)
	s.prices, s.otherKW = line.Prices, line.OtherKW
	for i := range line.Chargers {
		var stays []stay
		for _, record := range line.Chargers[i].Sessions {
			stays = append(stays, stay{record.Arrival, record.Departure})
		}
		s.addCharger(i, line.PowerKW(i), stays...)
	}
	for _, i := range slices.Sorted(maps.Keys(line.PlantKW)) {
		s.addPlant(i, line.PlantKW[i])
	}
	addComparison(p, s, r)
	if r.PricesGrid {
		s.addPower(p, "Sun, battery and grid", fmt.Sprintf("Means under the policy %s.", r.Policy), line.GridKW, r.Bill)
	}
	s.addTo(p, "Circuits", fmt.Sprintf("What happened under the policy %s.", r.Policy))
	addRounds(p, line.PlanRounds)
	if r.Policy == replay.Game {
		addGraph(p, g.Configs)
	}
	p.addText(r.WriteTable)
	return p
}

func addComparison(p *Page, s *site, r *replay.Result) {
	if len(r.Rules) == 0 {
		return
	}
	type measure struct {
		title, unit string
		of          func(*replay.Result) float64
	}
	measures := []measure{
		{"Energy delivered", "% of what the cars wanted", func(r *replay.Result) float64 { return 100 * r.DeliveredShare() }},
		{"Mean price paid", "per kWh", (*replay.Result).MeanPrice},
		{"The worst-served car", "% of what it wanted", func(r *replay.Result) float64 { return 100 * r.WorstCarShare }},
	}
	if r.PricesGrid {
		measures = slices.Insert(measures, 0,
			measure{"The site's bill", "in all", func(r *replay.Result) float64 { return r.Bill.Total }},
			measure{"The site's peak", "kW, as the mean of a quarter-hour", func(r *replay.Result) float64 { return r.Bill.PeakKW }})
	}
	var figures []*plot.Figure
	for _, measure := range measures {
		var bars []bar
		for _, policy := range r.All() {
			bars = append(bars, bar{name: string(policy.Policy), values: []float64{measure.of(policy)}})
		}
		figures = append(figures, barChart{title: measure.title, unit: measure.unit}.draw(bars)...)
	}
	power := &plot.Figure{Title: "All cars' power", HeightPx: 170, X: s.clock()}
	var means [][]float64
	for _, policy := range r.All() {
		means = append(means, s.means(policy.Timeline.ChargersKW))
	}
	power.Y = plot.Linear("kW", floats.Max(slices.Concat(means...)))
	for k, policy := range slices.Backward(r.All()) {
		power.Steps(string(policy.Policy), plot.Palette(k), &power.Y, s.edges(), means[k])
	}
	slices.Reverse(power.Legend)
	figures = append(figures, power)
	p.add("Against simple rules", "The rules are central, hear of every change at once, and do not look at prices.", len(figures), figures...)
}

func addRounds(p *Page, rounds []float64) {
	if len(rounds) == 0 {
		return
	}
	rounds = slices.Sorted(slices.Values(rounds))
	var xs, percents []float64
	for k, n := range rounds {
		if k+1 == len(rounds) || rounds[k+1] != n {
			xs, percents = append(xs, n), append(percents, 100*float64(k+1)/float64(len(rounds)))
		}
	}
	f := &plot.Figure{Title: "Plans that ended within so many rounds", HeightPx: 170, X: plot.Linear("rounds", xs...), Y: plot.Linear("% of plans", 100)}
	f.Steps("", plot.Blue, &f.Y, append(xs, xs[len(xs)-1]), percents)
	p.add("Convergence", "The agents plan again at each slot, and whenever a car or the headroom changes.", 1, f)
}
