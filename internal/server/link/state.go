package link

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/watch"
)

// State is a network at one moment. Its JSON form is the API's.
type State struct {
	Network string `json:"network"`
	// At is on the site's clock.
	At time.Time `json:"at"`
	// Connected is false while the server has no broker, and so knows nothing of the agents.
	Connected bool `json:"connected"`
	// Price is that of a kWh now, and CapKW the grid operator's cap.
	Price  *float64 `json:"price,omitempty"`
	CapKW  *float64 `json:"capKW,omitempty"`
	Faults []Fault  `json:"faults"`
	// Circuits has the whole site first, and each circuit before those below it.
	Circuits []Circuit `json:"circuits"`
	Bays     []Bay     `json:"bays"`
	Plants   []Plant   `json:"plants,omitempty"`
	// Grid is there while the agents follow the site's import.
	Grid *status.Grid `json:"grid,omitempty"`
}

// Fault is something that needs a person.
type Fault struct {
	// Type is in CamelCase, and stable.
	Type    string `json:"type"`
	Message string `json:"message"`
	// Bays and Plants are those that have it. A fault of the server or of a circuit has none.
	Bays   []string `json:"bays,omitempty"`
	Plants []string `json:"plants,omitempty"`
}

// Circuit is the load of a circuit, with those below it.
type Circuit struct {
	Name   string `json:"name"`
	Parent string `json:"parent,omitempty"`
	// LimitKW counts a limit in amperes on all three phases.
	LimitKW float64 `json:"limitKW"`
	// CarsKW is what the chargers that are heard draw.
	CarsKW float64 `json:"carsKW"`
	// OtherKW is the metered load other than chargers, less what plants give, and HeadroomKW what the chargers may take.
	OtherKW    *float64 `json:"otherKW,omitempty"`
	HeadroomKW *float64 `json:"headroomKW,omitempty"`
	// Unheard counts the bays whose draw is not known.
	Unheard int `json:"unheard,omitempty"`
	// net is true where OtherKW has plants in it, whose output the cars may use beyond the limit.
	net bool
}

// State returns what is known now.
func (l *Link) State() *State {
	now := time.Now().In(l.zone)
	s := &State{Network: l.Name(), At: now, Faults: []Fault{}, Bays: make([]Bay, 0, len(l.bayIndex))}
	brokerErr := l.client.Err()
	s.Connected = brokerErr == nil
	l.mu.Lock()
	all, storeErr := slices.Clone(l.heard), l.storeErr
	s.Circuits = l.circuits(now)
	l.mu.Unlock()

	if !s.Connected {
		clear(all)
		s.Faults = append(s.Faults, Fault{Type: "NoBroker", Message: "the server cannot reach the agents, which charge on without it: " + brokerErr.Error()})
	}
	if storeErr != nil {
		s.Faults = append(s.Faults, Fault{Type: "NotStored", Message: "the server cannot write to its database, so the agents keep their records: " + storeErr.Error()})
	}
	view := watch.NewView(l.gn, now)
	for i, h := range all {
		view.Agents[i].Status = h.status
		if view.Agents[i].IsPlant {
			s.addPlant(l.plant(i, h))
		} else {
			s.addBay(l.bay(now, i, h))
		}
		if site := h.site(); site != nil {
			if h.present != nil {
				s.Price = &h.present.Price
			}
			for _, rail := range site.Rails {
				s.CapKW = cmp.Or(rail.CapKW, s.CapKW)
			}
		}
	}
	s.Grid = view.Grid()
	s.sumCircuits(view.HeadroomKW())
	return s
}

func (s *State) addBay(bay Bay) {
	s.Bays = append(s.Bays, bay)
	s.addFaults(bay.Faults, func(f *Fault) { f.Bays = append(f.Bays, bay.Name) })
}

func (s *State) addPlant(plant Plant) {
	s.Plants = append(s.Plants, plant)
	s.addFaults(plant.Faults, func(f *Fault) { f.Plants = append(f.Plants, plant.Name) })
}

// addFaults lists an agent's faults, and has it named in each. Agents with the same fault share an entry.
func (s *State) addFaults(faults []Fault, name func(*Fault)) {
	if !s.Connected {
		return
	}
	for _, fault := range faults {
		i := slices.IndexFunc(s.Faults, func(f Fault) bool { return f.Type == fault.Type && f.Message == fault.Message })
		if i < 0 {
			i, s.Faults = len(s.Faults), append(s.Faults, fault)
		}
		name(&s.Faults[i])
	}
}

// circuits returns the manifest's circuits with their other load. The caller holds l.mu.
func (l *Link) circuits(now time.Time) []Circuit {
	var circuits []Circuit
	var addBelow func(parent string)
	addBelow = func(parent string) {
		for _, c := range l.Charging().Circuits {
			if c.Parent != parent {
				continue
			}
			circuit := Circuit{Name: c.Name, Parent: parent, LimitKW: LimitKW(l.gn, &c)}
			if other := l.others[c.Name]; now.Sub(other.at) < safety.MeterTimeout {
				circuit.OtherKW, circuit.net = new(hundredths(other.kW)), other.net
			}
			circuits = append(circuits, circuit)
			addBelow(c.Name)
		}
	}
	addBelow("")
	return circuits
}

// LimitKW returns the most power that a circuit of a network can carry.
func LimitKW(gn *v1alpha1.GameNetwork, c *v1alpha1.Circuit) float64 {
	kW := math.Inf(1)
	if c.LimitKW != nil {
		kW = *c.LimitKW
	}
	if c.LimitA != nil {
		kW = min(kW, 3**c.LimitA*gn.Spec.Volts()/1000)
	}
	return hundredths(kW)
}

func (s *State) sumCircuits(headroomKW map[string]float64) {
	byName := map[string]*Circuit{}
	for i := range s.Circuits {
		byName[s.Circuits[i].Name] = &s.Circuits[i]
	}
	for i := range s.Bays {
		bay := &s.Bays[i]
		for c := byName[bay.Circuit]; c != nil; c = byName[c.Parent] {
			c.CarsKW += bay.PowerKW
			if bay.Activity == Unknown {
				c.Unheard++
			}
		}
	}
	for i := range s.Circuits {
		c := &s.Circuits[i]
		c.CarsKW = hundredths(c.CarsKW)
		if kW, known := headroomKW[c.Name]; known {
			c.HeadroomKW = new(hundredths(max(0, kW)))
		}
		// Measurements lag behind limits, and a voltage is only assumed.
		const margin = 1.05
		otherKW := *cmp.Or(c.OtherKW, new(0.0))
		if !c.net {
			otherKW = max(0, otherKW)
		}
		if c.CarsKW+otherKW > margin*c.LimitKW {
			s.Faults = slices.Insert(s.Faults, 0, Fault{Type: "Overload", Message: "circuit " + c.Name + " carries more than its limit"})
		}
	}
}

// BaysOfCard returns the bays at which a card's cars are now.
func (l *Link) BaysOfCard(card string) (bays []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, h := range l.heard {
		if card != "" && h.site() != nil && h.present != nil && h.present.Stay != nil && strings.EqualFold(h.present.Stay.Card, card) {
			bays = append(bays, l.gn.Spec.Agents[i].Name)
		}
	}
	return bays
}

func hundredths(v float64) float64 { return math.Round(v*100) / 100 }
