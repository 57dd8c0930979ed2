package config

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Site is an agent of a live charging site.
type Site struct {
	Seat wiring.Seat `json:"seat"`
	// Rails has an entry for each of Seat.Routes, as Problem.Constraints has.
	Rails []Rail `json:"rails"`

	CostWeights
	TimeZone    string   `json:"timeZone"`
	SlotMinutes int      `json:"slotMinutes"`
	Price       Forecast `json:"price"`
	// RelativePrices says that the CostWeights count in multiples of the mean price, because the compiler knew no price.
	RelativePrices bool `json:"relativePrices,omitempty"`

	// Grid is set at every agent of a site that prices its whole import. The last of Problem.Constraints is then that import.
	Grid *Grid `json:"grid,omitempty"`
	// With Solar or Battery, the agent has no charger.
	Solar   *Solar   `json:"solar,omitempty"`
	Battery *Battery `json:"battery,omitempty"`

	DefaultEnergyKWh float64 `json:"defaultEnergyKWh"`
	DefaultStayHours float64 `json:"defaultStayHours"`
	MinOnMinutes     float64 `json:"minOnMinutes"`
	MinOffMinutes    float64 `json:"minOffMinutes"`
	DeadBandA        float64 `json:"deadBandA"`

	History *History `json:"history,omitempty"`
	// WaitingPrice is 0 where the manifest states none. Rules are those that can hold at this bay.
	WaitingPrice float64         `json:"waitingPrice,omitempty"`
	Rules        []messages.Rule `json:"rules,omitempty"`

	// Meters are those above the charger, and any other that the agent reads.
	Meters []Meter `json:"meters,omitempty"`
	// Drivers and GridOperators name the clients whose requests and caps count.
	Drivers       []string `json:"drivers,omitempty"`
	GridOperators []string `json:"gridOperators,omitempty"`
	// Contact is the grid operator's, if it has one.
	Contact *Contact `json:"contact,omitempty"`
	// Server names the client that stores the records, if there is one. It is among the Drivers too.
	Server string `json:"server,omitempty"`
	// ChargerOperators names the clients that have that role. See Site.Commanders.
	ChargerOperators []string `json:"chargerOperators,omitempty"`

	// With neither Device nor Simulated, the agent has no charger to talk to.
	Device    *Device    `json:"device,omitempty"`
	Simulated *Simulated `json:"simulated,omitempty"`
	// Inverter is the real device of a solar plant or a battery.
	Inverter *Inverter `json:"inverter,omitempty"`
}

// Rail is what the plan needs to know of a rail, beyond the wiring.
type Rail struct {
	// Scale divides the rail's rows, so that a kW counts for about 1.
	Scale float64 `json:"scale"`
	// Root marks the power of the whole site, whose other load raises the price.
	Root bool     `json:"root,omitempty"`
	Risk float64  `json:"risk"`
	Load Forecast `json:"load,omitzero"`
}

// Forecast is what is known of a value over time: a constant, days of samples, or a feed.
type Forecast struct {
	Constant float64 `json:"constant,omitempty"`
	// Days holds scenarios of a day, each cut evenly from local midnight.
	Days [][]float64 `json:"days,omitempty"`
	// Feed names one of Agent.Feeds.
	Feed string `json:"feed,omitempty"`
}

// Meter says who reads a circuit's meter.
type Meter struct {
	Circuit string `json:"circuit"`
	// Readers names the agent that does, and then its standby.
	Readers []string `json:"readers"`
	// Below names the chargers that the meter measures too. Their draw comes off its readings.
	Below []string `json:"below,omitempty"`
	// OtherLoadOnly says that it does not measure those after all. Their power is added to its readings, to know the circuit's flow.
	OtherLoadOnly bool `json:"otherLoadOnly,omitempty"`
	// Device is given only to the readers.
	Device *MeterDevice `json:"device,omitempty"`
}

// Simulated is a made-up charger, and the car that comes to it again and again if EnergyKWh is above 0.
type Simulated struct {
	AfterSeconds int     `json:"afterSeconds,omitempty"`
	StayHours    float64 `json:"stayHours,omitempty"`
	EnergyKWh    float64 `json:"energyKWh,omitempty"`
	Phases       int     `json:"phases,omitempty"`
}

// Slot returns the length of a slot.
func (s *Site) Slot() time.Duration { return time.Duration(s.SlotMinutes) * time.Minute }

// LoadTopic is where a reader publishes a circuit's other load.
func LoadTopic(reader protocol.Identity, circuit string) string {
	return reader.Topic("site", "load", circuit)
}

// DrawTopic is where an agent publishes what its charger draws, for the readers of meters above it.
func DrawTopic(agent protocol.Identity) string { return agent.Topic("site", "draw") }

// RequestTopic is where a client retains a driver's request for an agent's car.
func RequestTopic(client protocol.Identity, agent string) string {
	return client.Topic("site", "session", agent)
}

// CapTopic is where a client, or an agent that reads the contact, retains the grid operator's cap.
func CapTopic(client protocol.Identity) string { return client.Topic("site", "cap") }

func (s *Site) reads(a *Agent) []string {
	var topics []string
	for _, m := range s.Meters {
		for _, reader := range m.Readers {
			if reader != a.Name {
				topics = append(topics, LoadTopic(a.Network.Identity(reader), m.Circuit))
			}
		}
		if m.Device == nil {
			continue
		}
		topics = append(topics, m.Device.Topics()...)
		for _, name := range m.Below {
			if name != a.Name {
				topics = append(topics, DrawTopic(a.Network.Identity(name)))
			}
		}
	}
	for _, client := range s.Drivers {
		topics = append(topics, RequestTopic(a.Network.Identity(client), a.Name))
		for _, kind := range KindsWithIDs() {
			topics = append(topics, ClientTopic(a.Network.Identity(client), kind, a.Name, "#"))
		}
	}
	for _, sender := range s.CapSenders() {
		topics = append(topics, CapTopic(a.Network.Identity(sender)))
	}
	topics = append(topics, s.ContactDevice().Topics()...)
	if s.Server != "" {
		server := a.Network.Identity(s.Server)
		topics = append(topics, ReceiptTopic(server, a.Name), ServiceTopic(server, a.Name))
	}
	for _, client := range s.Commanders() {
		topics = append(topics, CommandTopic(a.Network.Identity(client), a.Name))
	}
	if s.Device != nil {
		reads, _ := s.Device.Topics()
		topics = append(topics, reads...)
	}
	reads, _ := s.Inverter.Topics()
	return append(topics, reads...)
}

func (s *Site) secrets() []Secret {
	var secrets []Secret
	if s.Device != nil {
		secrets = s.Device.Secrets()
	}
	for _, m := range s.Meters {
		if m.Device != nil {
			secrets = append(secrets, m.Device.Secrets()...)
		}
	}
	return slices.Concat(secrets, s.ContactDevice().secrets(), s.Inverter.secrets())
}

func (s *Site) check(a *Agent) error {
	if err := s.Seat.Check(); err != nil {
		return fmt.Errorf("seat: %w", err)
	}
	if err := errors.Join(s.ContactDevice().check(), s.Inverter.check()); err != nil {
		return err
	}
	if _, err := timeutil.LoadZone(s.TimeZone); err != nil {
		return fmt.Errorf("timeZone: %w", err)
	}
	forecasts, gridBlocks, err := s.checkPower()
	if err != nil {
		return err
	}
	switch p := &a.Problem; {
	case s.SlotMinutes < 1 || s.SlotMinutes > 24*60 || p.Size < 2 || p.Size > 1000 || p.TotalSize != p.Size || !a.Solver.Warm:
		return errors.New("it needs a warm solver, and 2 to 1,000 slots of up to a day")
	case len(s.Seat.Peers) != len(a.Neighbours) || len(s.Rails) != len(s.Seat.Routes) || len(s.Rails)+gridBlocks != len(p.Constraints):
		return errors.New("it needs a peer for each neighbour, and a rail and a constraint for each route")
	}
	forecasts = append(forecasts, s.Price)
	for k, rail := range s.Rails {
		forecasts = append(forecasts, rail.Load)
		if !(rail.Scale > 0) || len(a.Problem.Constraints[k].Share) != a.Problem.Size {
			return fmt.Errorf("rails[%d] needs a scale above 0, and a row for each slot", k)
		}
	}
	for _, f := range forecasts {
		unknown := f.Feed != "" && !slices.ContainsFunc(a.Feeds, func(feed Feed) bool { return feed.Name == f.Feed })
		if unknown || slices.ContainsFunc(f.Days, func(day []float64) bool { return len(day) == 0 }) {
			return fmt.Errorf("a forecast has an empty day, or there is no feed %q", f.Feed)
		}
	}
	return nil
}
