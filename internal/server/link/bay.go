package link

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/status"
)

// Activity sums up a bay in a word.
type Activity string

// The activities.
const (
	// Unknown is a bay whose agent or charger is out of reach.
	Unknown  Activity = "unknown"
	Free     Activity = "free"
	Charging Activity = "charging"
	Waiting  Activity = "waiting"
	// Done is a car that is full, or has what it asked for.
	Done Activity = "done"
	// Closed is a bay that takes no cars, by the owner's order or the manifest's.
	Closed Activity = "closed"
)

// Bay is a charger now.
type Bay struct {
	Name     string   `json:"name"`
	Circuit  string   `json:"circuit"`
	Activity Activity `json:"activity"`
	// Reason is the agent's for the limit, and Cause names the fault that holds the car back, if one does.
	Reason status.Reason `json:"reason,omitempty"`
	Cause  string        `json:"cause,omitempty"`
	// PowerKW is measured where the charger measures, and otherwise the limit.
	PowerKW float64 `json:"powerKW"`
	LimitKW float64 `json:"limitKW"`
	MaxKW   float64 `json:"maxKW"`
	Faults  []Fault `json:"faults,omitempty"`
	Car     *Car    `json:"car,omitempty"`
}

// Car is a stay under way, and its plan.
type Car struct {
	// Stay is the id that its record will have.
	Stay      string    `json:"stay"`
	Card      string    `json:"card,omitempty"`
	Arrival   time.Time `json:"arrival"`
	EnergyWh  int64     `json:"energyWh"`
	CostCents int64     `json:"costCents"`

	// Departure and NeedKWh are the agent's guesses, unless they were stated.
	Departure       time.Time `json:"departure"`
	DepartureStated bool      `json:"departureStated"`
	NeedKWh         float64   `json:"needKWh"`
	NeedStated      bool      `json:"needStated"`
	Firm            bool      `json:"firm"`
	// AtOnce is by a request or by a rule, and AskedAtOnce only by a request.
	AtOnce      bool `json:"atOnce"`
	AskedAtOnce bool `json:"-"`
	SurplusOnly bool `json:"surplusOnly,omitempty"`
	// RaisesPeakKW is by how much its promise raises the site's peak.
	RaisesPeakKW float64 `json:"raisesPeakKW,omitempty"`

	// StartsAt is when a waiting car next charges. At DoneAt it will have PlannedKWh, for PlannedCents in all.
	StartsAt     time.Time  `json:"startsAt,omitzero"`
	DoneAt       time.Time  `json:"doneAt,omitzero"`
	PlannedKWh   float64    `json:"plannedKWh"`
	PlannedCents int64      `json:"plannedCents"`
	ShortKWh     float64    `json:"shortKWh,omitempty"`
	Plan         []PlanSlot `json:"plan"`
}

// PlanSlot is one slot of a car's plan.
type PlanSlot struct {
	Start time.Time `json:"start"`
	KW    float64   `json:"kW"`
	Price float64   `json:"price"`
}

// Bay returns one bay's part of the State, and false if there is no such bay.
func (l *Link) Bay(name string) (Bay, bool) {
	i, known := l.bayIndex[name]
	if !known {
		return Bay{}, false
	}
	var h heard
	if l.client.Err() == nil {
		l.mu.Lock()
		h = l.heard[i]
		l.mu.Unlock()
	}
	return l.bay(time.Now(), i, h), true
}

// site is nil unless the agent is heard.
func (h *heard) site() *status.Site {
	if h.status == nil || h.status.State == status.Offline {
		return nil
	}
	return h.status.Site
}

func (l *Link) bay(now time.Time, i int, h heard) Bay {
	agent := &l.gn.Spec.Agents[i]
	bay := Bay{Name: agent.Name, Circuit: agent.Charger.Circuit, Activity: Unknown, Faults: h.faults("the charger keeps its last schedule")}
	site := h.site()
	if site == nil {
		return bay
	}
	bay.Reason, bay.Cause = site.Reason, site.Cause
	bay.LimitKW, bay.MaxKW = hundredths(site.LimitA*site.KWPerA), hundredths(site.MaxA*site.KWPerA)
	switch {
	case site.DrawA != nil:
		bay.PowerKW = hundredths(*site.DrawA * site.KWPerA)
	case site.Car != nil && site.Reason != status.CarFull && site.Reason != status.ChargerOffline:
		bay.PowerKW = bay.LimitKW
	}
	if site.Car != nil && h.present != nil && h.present.Stay != nil {
		bay.Car = newCar(now, h.status, h.present.Stay)
	}
	switch {
	case site.Reason == status.ChargerOffline:
	case site.Reason == status.OutOfService, site.Reason == status.Closed:
		bay.Activity = Closed
	case site.Car == nil:
		bay.Activity = Free
	case site.Reason == status.CarFull, site.Reason == status.NeedMet:
		bay.Activity = Done
	case site.LimitA > 0 && site.Reason != status.Starting, bay.PowerKW > 1:
		bay.Activity = Charging
	default:
		bay.Activity = Waiting
	}
	return bay
}

// faults takes what the device does without its agent.
func (h *heard) faults(meanwhile string) (faults []Fault) {
	switch {
	case h.unreadable != nil:
		return []Fault{{Type: "Unreadable", Message: "the agent's status cannot be read: " + h.unreadable.Error()}}
	case h.site() == nil:
		return []Fault{{Type: "AgentOffline", Message: "the agent does not answer, so " + meanwhile}}
	case h.refused != nil:
		faults = append(faults, Fault{Type: "RecordRefused", Message: "a record cannot be stored, and stays with the agent: " + h.refused.Error()})
	}
	for _, c := range h.status.Conditions {
		faults = append(faults, Fault{Type: c.Type, Message: c.Message})
	}
	for _, m := range h.status.Missing {
		faults = append(faults, Fault{Type: "NeighbourMissing", Message: fmt.Sprintf("the agent of %s %s", m.Name, m.Reason)})
	}
	if h.status.State == status.Diverged {
		faults = append(faults, Fault{Type: "Diverged", Message: "the agents have not agreed on a plan"})
	}
	return faults
}

func newCar(now time.Time, s *status.Status, stay *records.Stay) *Car {
	site, c := s.Site, s.Site.Car
	car := &Car{
		Stay: stay.ID, Card: stay.Card, Arrival: stay.Arrival, EnergyWh: stay.EnergyWh, CostCents: stay.CostCents,
		Departure: c.Departure, DepartureStated: records.Stated(c.DepartureSource), NeedKWh: c.NeedKWh, NeedStated: records.Stated(c.NeedSource),
		AtOnce: c.AtOnce || c.AtOnceByRule, AskedAtOnce: c.AtOnce, SurplusOnly: c.SurplusOnly, RaisesPeakKW: c.RaisesPeakKW,
		Firm: c.Firm, StartsAt: c.StartsAt, DoneAt: c.DoneAt, PlannedKWh: c.PlannedKWh, PlannedCents: stay.CostCents, ShortKWh: c.ShortKWh,
		Plan: []PlanSlot{},
	}
	length := time.Duration(site.SlotMinutes) * time.Minute
	var weight, weightedPrice float64
	for t, kW := range s.Decision[:min(len(s.Decision), len(site.Prices))] {
		start := site.PlanStart.Add(time.Duration(t) * length)
		left := min(length, start.Add(length).Sub(now))
		if left > 0 {
			car.Plan = append(car.Plan, PlanSlot{Start: start, KW: kW, Price: site.Prices[t]})
			weight, weightedPrice = weight+kW*left.Hours(), weightedPrice+kW*left.Hours()*site.Prices[t]
		}
	}
	if i := slices.IndexFunc(car.Plan, func(s PlanSlot) bool { return s.KW > 0.05 }); car.StartsAt.IsZero() && site.LimitA == 0 && i > 0 {
		car.StartsAt = car.Plan[i].Start
	}
	// What is still to come costs the mean price of the rest of the plan.
	if toComeKWh := c.PlannedKWh - float64(stay.EnergyWh)/1000; weight > 0 && toComeKWh > 0 {
		car.PlannedCents += int64(math.Round(100 * toComeKWh * weightedPrice / weight))
	}
	return car
}
