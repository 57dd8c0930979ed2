package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/view/plot"
)

const (
	// mostColumns bounds the steps of a figure. Longer spans are drawn with several slots to a step.
	mostColumns = 400
	// shownCircuits is how many circuits are not folded away.
	shownCircuits = 4
)

// site gathers what the chargers of a site do over a horizon, be it planned or past.
type site struct {
	series.Horizon
	spec *v1alpha1.GameNetworkSpec
	// prices may be nil, and any circuit may lack an entry in the maps.
	prices    []float64
	otherKW   map[string][]float64
	fullSlots map[string][]int
	// headroomKW takes the place of a circuit's limit and other load.
	headroomKW map[string]float64

	carsKW map[string][]float64
	cars   []car
	plants
}

// car is a row of the schedule.
type car struct {
	name  string
	maxKW float64
	stays []stay
	// kW has the mean of each column.
	kW []float64
}

type stay struct{ arrival, departure time.Time }

// within returns the parts of a span of a clock axis in which a car is there, and their length together.
func (c *car) within(from, to float64) (parts []plot.Box, length float64) {
	for _, s := range c.stays {
		if part := (plot.Box{X0: max(from, plot.At(s.arrival)), X1: min(to, plot.At(s.departure))}); part.X1 > part.X0 {
			parts, length = append(parts, part), length+part.X1-part.X0
		}
	}
	return parts, length
}

func newSite(spec *v1alpha1.GameNetworkSpec, h series.Horizon) *site {
	s := &site{Horizon: h, spec: spec, carsKW: map[string][]float64{}, plants: plants{belowKW: map[string][]float64{}}}
	for _, circuit := range spec.Charging.Circuits {
		s.carsKW[circuit.Name] = make([]float64, h.Slots)
	}
	return s
}

// addCharger takes agent i's power in each slot. A charger that no car comes to gets no row.
func (s *site) addCharger(i int, kW []float64, stays ...stay) {
	if len(stays) == 0 {
		return
	}
	kW = s.inSlots(kW)
	for _, name := range s.above(i) {
		floats.Add(s.carsKW[name], kW)
	}
	agent := &s.spec.Agents[i]
	s.cars = append(s.cars, car{agent.Name, agent.MaxKW(), stays, s.means(kW)})
}

// above names the circuits that feed agent i.
func (s *site) above(i int) (names []string) {
	circuits := s.spec.Charging.Circuits
	for name := s.spec.Agents[i].Circuit(); name != ""; {
		names = append(names, name)
		name = circuits[slices.IndexFunc(circuits, func(c v1alpha1.Circuit) bool { return c.Name == name })].Parent
	}
	return names
}

// inSlots cuts values to the horizon, or fills them up with zeros.
func (s *site) inSlots(values []float64) []float64 {
	out := make([]float64, s.Slots)
	copy(out, values)
	return out
}

func (s *site) slotsPerColumn() int { return (s.Slots + mostColumns - 1) / mostColumns }

// edges returns when each column begins, and when the last ends.
func (s *site) edges() (edges []float64) {
	for t := 0; t < s.Slots; t += s.slotsPerColumn() {
		edges = append(edges, plot.At(s.SlotStart(t)))
	}
	return append(edges, plot.At(s.End()))
}

func (s *site) means(values []float64) (columns []float64) {
	for part := range slices.Chunk(values, s.slotsPerColumn()) {
		columns = append(columns, stat.Mean(part, nil))
	}
	return columns
}

// peaks returns the busiest slot of each column, as a mean would hide an overload.
func (s *site) peaks(kW []float64) (slots []int) {
	for part := range slices.Chunk(kW, s.slotsPerColumn()) {
		slots = append(slots, len(slots)*s.slotsPerColumn()+floats.MaxIdx(part))
	}
	return slots
}

func (s *site) clock() plot.Axis { return plot.Clock(s.Start, s.End(), s.Zone) }

// ordered returns the root, and then the other circuits. Where some will be folded away, the busiest come first.
func (s *site) ordered() []v1alpha1.Circuit {
	circuits, rank := slices.Clone(s.spec.Charging.Circuits), map[string]float64{}
	for _, circuit := range circuits {
		if _, limitKW := s.limit(&circuit); circuit.Parent == "" {
			rank[circuit.Name] = math.Inf(1)
		} else if len(circuits) > shownCircuits && limitKW > 0 {
			rank[circuit.Name] = floats.Max(s.totalKW(&circuit)) / limitKW
		}
	}
	slices.SortStableFunc(circuits, func(a, b v1alpha1.Circuit) int { return cmp.Compare(rank[b.Name], rank[a.Name]) })
	return circuits
}

// addTo adds the circuits and the schedule.
func (s *site) addTo(p *Page, title, note string) {
	var circuits []*plot.Figure
	for _, circuit := range s.ordered() {
		circuits = append(circuits, s.circuit(&circuit))
	}
	if len(circuits) > shownCircuits {
		note += " After the site's connection, those nearest their limit come first."
	}
	if k := s.slotsPerColumn(); k > 1 {
		note += fmt.Sprintf(" Each step shows the busiest %g minutes in %g.", s.Slot.Minutes(), s.Slot.Minutes()*float64(k))
	}
	p.add(title, note, shownCircuits, circuits...)
	schedule := inPages("Each car's power", s.cars, s.schedule)
	p.add("Schedule", "", 1, schedule...)
	p.main = slices.Concat(circuits[:1], schedule[:min(1, len(schedule))])
}

func (s *site) circuit(circuit *v1alpha1.Circuit) *plot.Figure {
	otherKW, totalKW, edges := s.netOtherKW(circuit), s.totalKW(circuit), s.edges()
	limit, limitKW := s.limit(circuit)
	f := &plot.Figure{
		Title: "Circuit " + text.Printable(circuit.Name), HeightPx: 170,
		X: s.clock(), Y: plot.Linear("kW", floats.Min(otherKW), floats.Max(totalKW), 1.08*limitKW),
	}
	var full, other, cars []plot.Box
	for k, t := range s.peaks(totalKW) {
		other = append(other, plot.Box{X0: edges[k], X1: edges[k+1], Y1: otherKW[t]})
		cars = append(cars, plot.Box{X0: edges[k], X1: edges[k+1], Y0: otherKW[t], Y1: totalKW[t]})
		if slices.Contains(s.fullSlots[circuit.Name], t) {
			full = append(full, plot.Box{X0: edges[k], X1: edges[k+1], Y0: 1.03 * limitKW, Y1: 1.08 * limitKW})
		}
	}
	f.Boxes("circuit is full", plot.Purple, full)
	if s.belowKW[circuit.Name] != nil {
		f.Boxes("other load, less sun and battery", plot.Grey, other)
	} else {
		f.Boxes("other load", plot.Grey, other)
	}
	f.Boxes("cars", plot.Blue, cars)
	f.Limit(limit, limitKW)
	if len(s.prices) > 0 {
		prices := s.means(s.prices[:min(len(s.prices), s.Slots)])
		f.Right = plot.Linear("price per kWh", prices...)
		f.Steps("price", plot.Orange, &f.Right, edges, prices)
	}
	return f
}

// netOtherKW returns a circuit's other load, less the output of the plants below it.
func (s *site) netOtherKW(circuit *v1alpha1.Circuit) []float64 {
	kW := s.inSlots(s.otherKW[circuit.Name])
	floats.Sub(kW, s.inSlots(s.belowKW[circuit.Name]))
	return kW
}

func (s *site) totalKW(circuit *v1alpha1.Circuit) []float64 {
	kW := s.netOtherKW(circuit)
	floats.Add(kW, s.carsKW[circuit.Name])
	return kW
}

// limit returns the tighter of a circuit's limits as power, and its name.
func (s *site) limit(circuit *v1alpha1.Circuit) (name string, kW float64) {
	if kW, known := s.headroomKW[circuit.Name]; known {
		return fmt.Sprintf("headroom now, %.1f kW", kW), kW
	}
	name, kW = "", math.Inf(1)
	if circuit.LimitKW != nil {
		name, kW = fmt.Sprintf("limit of %g kW", *circuit.LimitKW), *circuit.LimitKW
	}
	if circuit.LimitA != nil {
		if balancedKW := 3 * *circuit.LimitA * s.spec.Volts() / 1000; balancedKW < kW {
			return fmt.Sprintf("limit of %g A, on three even phases", *circuit.LimitA), balancedKW
		}
	}
	return name, kW
}

func (s *site) schedule(title string, cars []car) *plot.Figure {
	const top, bottom = 0.1, 0.9
	var names []string
	var stays, power []plot.Box
	edges, topKW := s.edges(), slices.MaxFunc(s.cars, func(a, b car) int { return cmp.Compare(a.maxKW, b.maxKW) }).maxKW
	for k, car := range cars {
		names = append(names, car.name)
		row := float64(k)
		for _, stay := range car.stays {
			stays = append(stays, plot.Box{X0: plot.At(stay.arrival), X1: plot.At(stay.departure), Y0: row + top, Y1: row + bottom})
		}
		for t, kW := range car.kW {
			// A car that is there for a part of a column takes its energy in that part.
			parts, length := car.within(edges[t], edges[t+1])
			share := kW / topKW * (edges[t+1] - edges[t]) / length
			// A row has few pixels, and equal steps make one box.
			share = math.Round(min(max(share, 0), 1)*20) / 20
			for _, part := range parts {
				part.Y0, part.Y1 = row+bottom-share*(bottom-top), row+bottom
				power = append(power, part)
			}
		}
	}
	f := &plot.Figure{Title: title, HeightPx: rowPx * len(cars), X: s.clock(), Y: plot.Names(fmt.Sprintf("0 to %.3g kW in each row", topKW), names)}
	f.Boxes("plugged in", plot.Pale, stays)
	f.Boxes("charging", plot.Blue, power)
	return f
}
