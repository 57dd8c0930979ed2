package report

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/view/plot"
	"gamenet.dev/gamenet/internal/view/result"
)

// Game is a defaulted network, and what it compiles to.
type Game struct {
	Network  *v1alpha1.GameNetwork
	Configs  []config.Agent
	Expected compile.Expected
}

// OfResult reports where the agents stopped. The trace may be empty.
func OfResult(g Game, r *result.Result, trace *Trace) *Page {
	p := &Page{Title: g.Network.Name, Summary: r.Summary()}
	if !r.Converged {
		p.Problems = []string{"This is no equilibrium: the decisions may break the shared limits."}
	}
	p.Problems = append(p.Problems, r.Faults...)
	switch spec := &g.Network.Spec; {
	case spec.Charging != nil:
		addPlan(p, spec, g.Expected, r)
	case spec.Cournot != nil:
		addMarkets(p, spec, r)
	default:
		addDecisions(p, spec, r)
	}
	trace.addTo(p, g)
	addGraph(p, g.Configs)
	p.addText(r.WriteTable)
	return p
}

func addPlan(p *Page, spec *v1alpha1.GameNetworkSpec, expected compile.Expected, r *result.Result) {
	s := newSite(spec, compile.Horizon(spec.Charging))
	s.prices, s.otherKW, s.fullSlots = expected.Prices, expected.OtherKW, r.FullSlots()
	var wantedKWh, plannedKWh float64
	for i, agent := range r.Agents {
		if spec.Agents[i].Charger == nil {
			// A plant's decision is what it takes from the site.
			s.addPlant(i, floats.ScaleTo(make([]float64, len(agent.Decision)), -1, agent.Decision))
		} else if session := spec.Agents[i].Charger.Session; session != nil {
			s.addCharger(i, agent.Decision, stay{session.Arrival.Time, session.Departure.Time})
			wantedKWh, plannedKWh = wantedKWh+*session.EnergyKWh, plannedKWh+floats.Sum(agent.Decision)*s.Slot.Hours()
		}
	}
	p.Summary += fmt.Sprintf(" The cars get %.0f kWh of the %.0f that they want.", plannedKWh, wantedKWh)
	s.addPower(p, "Sun, battery and grid", "These are expected values.", r.GridKW, r.Bill)
	s.addTo(p, "Circuits", "Other load and price are expected values. A circuit can be full below its limit, as room is kept in case the other load is high.")
}

func addMarkets(p *Page, spec *v1alpha1.GameNetworkSpec, r *result.Result) {
	var markets, producers []bar
	index := map[string]int{}
	sales := barChart{title: "Each producer's sales", unit: "quantity"}
	for k, market := range spec.Cournot.Markets {
		index[market.Name], sales.parts = k, append(sales.parts, market.Name)
		markets = append(markets, bar{market.Name, []float64{0}, *market.Capacity})
	}
	if len(markets) > plot.PaletteSize {
		sales.parts = []string{"in all markets"}
	}
	for i, agent := range r.Agents {
		sold := make([]float64, len(sales.parts))
		for k, quantity := range agent.Decision {
			m := index[spec.Agents[i].Producer.Offers[k].Market]
			markets[m].values[0] += quantity
			sold[min(m, len(sold)-1)] += quantity
		}
		producers = append(producers, bar{name: agent.Name, values: sold})
	}
	use := barChart{title: "Each market's sales", unit: "quantity", parts: []string{"sold"}, limit: "capacity"}.draw(markets)
	addConstraints(p, "Markets", use, markets, r)
	byProducer := sales.draw(producers)
	p.add("Producers", "", 1, byProducer...)
	p.main = []*plot.Figure{use[0], byProducer[0]}
}

// addDecisions draws a quadratic or a custom game.
func addDecisions(p *Page, spec *v1alpha1.GameNetworkSpec, r *result.Result) {
	chart := barChart{title: "Each number decided", unit: "value, in the game's units"}
	var numbers []bar
	used := map[string]float64{}
	for i, agent := range r.Agents {
		for k, v := range agent.Decision {
			b := bar{name: agent.Name, values: []float64{v}}
			if len(agent.Decision) > 1 {
				b.name += fmt.Sprintf("[%d]", k)
			}
			for _, usage := range usageOf(&spec.Agents[i]) {
				used[usage.Constraint] += usage.Coefficients[k] * v
			}
			numbers = append(numbers, b)
		}
	}
	decisions := chart.draw(numbers)
	p.add("Decisions", "", 1, decisions...)
	p.main = slices.Clone(decisions[:min(1, len(decisions))])
	shared := sharedConstraints(spec)
	if len(shared) == 0 {
		return
	}
	var constraints []bar
	for _, c := range shared {
		constraints = append(constraints, bar{c.Name, []float64{used[c.Name]}, *c.Limit})
	}
	use := barChart{title: "Each constraint's use", unit: "amount, in the game's units", parts: []string{"used"}, limit: "limit"}.draw(constraints)
	addConstraints(p, "Shared constraints", use, constraints, r)
	p.main = append(p.main, use[0])
}

func usageOf(agent *v1alpha1.Agent) []v1alpha1.Usage {
	if agent.Player != nil {
		return agent.Player.Usage
	}
	return agent.Participant.Usage
}

func sharedConstraints(spec *v1alpha1.GameNetworkSpec) []v1alpha1.Constraint {
	if spec.Quadratic != nil {
		return spec.Quadratic.Constraints
	}
	return spec.Custom.Constraints
}

// addConstraints adds the figures of the constraints' use, each followed by that of their multipliers.
func addConstraints(p *Page, title string, use []*plot.Figure, constraints []bar, r *result.Result) {
	var multipliers []bar
	for _, c := range constraints {
		multipliers = append(multipliers, bar{name: c.name, values: r.Multipliers[c.name]})
	}
	var figures []*plot.Figure
	for k, prices := range (barChart{title: "Multipliers", unit: "cost per unit"}).draw(multipliers) {
		figures = append(figures, use[k], prices)
	}
	p.add(title, "A multiplier is what one more unit of room would be worth to an agent. It is 0 where there is room.", 2, figures...)
}

func addGraph(p *Page, configs []config.Agent) {
	// More lines than these would be one blot.
	const mostEdges = 3000
	var names []string
	var edges, drawn [][2]int
	for i, neighbours := range compile.Graph(configs) {
		names = append(names, configs[i].Name)
		for _, e := range neighbours {
			if e.To > i {
				edges = append(edges, [2]int{i, e.To})
			}
		}
	}
	note, every := "Each agent talks only to those that it is joined to.", len(edges)/mostEdges+1
	for k := 0; k < len(edges); k += every {
		drawn = append(drawn, edges[k])
	}
	if every > 1 {
		note += fmt.Sprintf(" One edge in %d is drawn.", every)
	}
	p.add("Graph", note, 1, plot.Ring(fmt.Sprintf("Agents: %d. Edges: %d.", len(names), len(edges)), names, drawn))
}
