package link

import (
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/watch"
)

// PlantKind tells a solar plant from a battery.
type PlantKind string

// The kinds of plant.
const (
	Solar   PlantKind = "solar"
	Battery PlantKind = "battery"
)

// Plant is a solar plant or a battery now. What is not known is nil.
type Plant struct {
	Name    string    `json:"name"`
	Kind    PlantKind `json:"kind"`
	Circuit string    `json:"circuit"`
	MaxKW   float64   `json:"maxKW"`
	// Reason is the agent's for the set point, and Why puts it into words. Both are empty while the agent is not heard.
	Reason status.Reason `json:"reason,omitempty"`
	Why    string        `json:"-"`
	// OutputKW and SetPointKW are negative while a battery charges.
	OutputKW   *float64 `json:"outputKW,omitempty"`
	SetPointKW *float64 `json:"setPointKW,omitempty"`

	CapacityKWh float64  `json:"capacityKWh,omitempty"`
	ReserveKWh  float64  `json:"reserveKWh,omitempty"`
	StoredKWh   *float64 `json:"storedKWh,omitempty"`
	Faults      []Fault  `json:"faults,omitempty"`
}

func (l *Link) plant(i int, h heard) Plant {
	agent := &l.gn.Spec.Agents[i]
	p := Plant{Name: agent.Name, Kind: Solar, Circuit: agent.Circuit(), MaxKW: agent.MaxKW()}
	p.Faults = h.faults("the inverter goes to its fallback, or keeps its last set point")
	if b := agent.Battery; b != nil {
		p.Kind, p.CapacityKWh, p.ReserveKWh = Battery, *b.CapacityKWh, b.ReserveKWh
	}
	site := h.site()
	if site == nil {
		return p
	}
	p.Reason, p.Why = site.Reason, watch.WhyPlant(site)
	if s := site.Solar; s != nil {
		p.OutputKW, p.SetPointKW = s.OutputKW, s.LimitKW
	}
	if b := site.Battery; b != nil {
		p.OutputKW, p.SetPointKW, p.StoredKWh = b.OutputKW, b.SetPointKW, b.StoredKWh
	}
	return p
}

// total sums a figure over the plants of a kind. It is nil if there is none, or the figure of one is not known.
func (s *State) total(kind PlantKind, figure func(*Plant) *float64) (sum *float64) {
	for i := range s.Plants {
		switch p := &s.Plants[i]; {
		case p.Kind != kind:
		case figure(p) == nil:
			return nil
		case sum == nil:
			sum = new(*figure(p))
		default:
			*sum += *figure(p)
		}
	}
	return sum
}

// PricesGrid reports whether the site's agents follow its whole import, and so know of a surplus.
func (l *Link) PricesGrid() bool { return l.gn.Spec.PricesGrid() }
