package watch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/status"
)

// rail sums up what the agents say of one limit.
type rail struct {
	status.Rail
	chargers int
	// silentKnown is true if some agent on the rail says what silent agents' chargers may draw. Release 70f1837 does not.
	silentKnown bool
	// uncounted is true where a silent agent's charger is missing from what is granted.
	uncounted bool
}

// granted is what the limits in force add up to, those of silent agents' chargers included.
func (r *rail) granted() float64 { return r.Used + r.Silent }

// excess describes a rail that is over its headroom.
func (r *rail) excess() string {
	line := fmt.Sprintf("%s is granted %s, over its headroom of %s", r.Name, amount(r.granted(), r.Unit), amount(r.Headroom, r.Unit))
	if r.Silent > 0 {
		line += "; " + r.silentPart()
	}
	return line
}

func (r *rail) silentPart() string { return amount(r.Silent, r.Unit) + " of it to silent agents" }

// over reports whether more is granted than there is, beyond each agent's rounding to a tenth.
func (r *rail) over() bool { return r.granted()-0.05*float64(r.chargers) > max(0, r.Headroom)+0.1 }

// full reports whether a plan finds the rail scarce, or all of it is granted.
func (r *rail) full() bool { return r.Full || r.granted() > 0 && r.granted() >= r.Headroom-0.1 }

func (r *rail) circuit() string {
	name, _, _ := strings.Cut(r.Name, " ")
	return name
}

// HeadroomKW returns the most power that the chargers below each circuit may take now, where an agent tells of it.
func (v *View) HeadroomKW() map[string]float64 {
	powerKW, phasesKW := map[string]float64{}, map[string]float64{}
	for _, r := range v.rails() {
		if r.Unit == "A" {
			phasesKW[r.circuit()] += r.Headroom * v.Network.Spec.Volts() / 1000
		} else {
			powerKW[r.circuit()] = r.Headroom
		}
	}
	for circuit, kW := range phasesKW {
		if other, both := powerKW[circuit]; !both || kW < other {
			powerKW[circuit] = kW
		}
	}
	return powerKW
}

// rails returns the circuits' limits in the manifest's order. Used is summed over the agents that are heard.
// Headroom is the least that any of them knows of, and Silent the most.
func (v *View) rails() []rail {
	var rails []rail
	index := map[[2]string]int{}
	for i := range v.Agents {
		site := v.Agents[i].Site()
		if site == nil {
			continue
		}
		tellsSilent := v.Agents[i].Status.ConfigVersion > 0
		for _, r := range site.Rails {
			k, known := index[[2]string{r.Name, r.Unit}]
			if !known {
				index[[2]string{r.Name, r.Unit}], rails = len(rails), append(rails, rail{Rail: r, chargers: 1, silentKnown: tellsSilent})
				continue
			}
			sum := &rails[k]
			sum.chargers++
			sum.Used, sum.Headroom = sum.Used+r.Used, min(sum.Headroom, r.Headroom)
			sum.Silent, sum.silentKnown = max(sum.Silent, r.Silent), sum.silentKnown || tellsSilent
			sum.Full, sum.WorstCase = sum.Full || r.Full, sum.WorstCase || r.WorstCase
			if r.CapKW != nil {
				sum.CapKW = r.CapKW
			}
		}
	}
	silent := v.circuitsAboveSilentAgents()
	for k := range rails {
		r := &rails[k]
		r.uncounted = silent[r.circuit()] && !r.silentKnown
		if !silent[r.circuit()] {
			// An agent that only its neighbours miss is in Used already.
			r.Silent = 0
		}
	}
	place := map[string]int{}
	if v.IsSite() {
		for k, circuit := range v.Network.Spec.Charging.Circuits {
			place[circuit.Name] = k
		}
	}
	slices.SortFunc(rails, func(a, b rail) int {
		return cmp.Or(place[a.circuit()]-place[b.circuit()], strings.Compare(a.Name, b.Name))
	})
	return rails
}

// circuitsAboveSilentAgents returns the circuits that feed a charger or a battery whose agent is not heard.
func (v *View) circuitsAboveSilentAgents() map[string]bool {
	if !v.IsSite() {
		return nil
	}
	parent, above := map[string]string{}, map[string]bool{}
	for _, circuit := range v.Network.Spec.Charging.Circuits {
		parent[circuit.Name] = circuit.Parent
	}
	for i := range v.Agents {
		if v.Agents[i].Site() != nil || v.Network.Spec.Agents[i].Solar != nil {
			continue
		}
		for name := v.Network.Spec.Agents[i].Circuit(); name != "" && !above[name]; name = parent[name] {
			above[name] = true
		}
	}
	return above
}
