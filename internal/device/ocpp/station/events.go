package station

import (
	"cmp"
	"fmt"
	"time"
)

// This file has what a charger can tell its station. Each timestamp is on the charger's clock,
// and is nil if the message had none that could be read.

// Status is what a connector is doing.
type Status int

// The statuses of a connector.
const (
	statusUnknown Status = iota
	Vacant               // no car
	Preparing            // a car or a card is there, and no transaction yet
	Charging
	PausedByCar
	PausedByCharger
	Finishing // the transaction has ended, and the car is still there
	Occupied  // a car is there, and the transaction's own messages say the rest
	Connected // a transaction is open, and its car has yet to charge or has been stopped
	Faulted
	Unavailable // switched off
	OtherStatus // one that says nothing of a car
)

func (s Status) inTransaction() bool {
	return s == Charging || s == PausedByCar || s == PausedByCharger
}

// Start is the start of a transaction.
type Start struct {
	// Connector is 0 if the charger has yet to say.
	Connector   int
	Transaction TransactionID
	Card        Card
	MeterWh     *float64
	At          *time.Time
	// Running says that this is later news of the transaction, whose start may have been missed.
	Running bool
}

// Stop is the end of a transaction.
type Stop struct {
	Transaction TransactionID
	MeterWh     *float64
	At          *time.Time
	Cause       StopCause
}

// StopCause is why a transaction ended.
type StopCause int

// The causes that a station tells apart.
const (
	OtherCause     StopCause = iota // the charger's own decision
	StoppedLocally                  // at the charger, with no card
	StoppedForGood                  // by a person, a refusal, a fault or a full battery
	CarUnplugged
	ChargerRestarted
)

// Needs is what a car says over ISO 15118. What it does not say is zero.
type Needs struct {
	// EnergyWh is what it still wants.
	EnergyWh  float64
	Departure *time.Time
	// MaxPeriods is how many periods of a schedule it can hold.
	MaxPeriods int
	DC         bool
}

// OnReboot says that the charger has restarted, and may have lost its limits. No limit is written until SetReady.
func (s *Station) OnReboot() {
	s.change(func() {
		s.beginEpoch()
		s.abilities.Read = false
		for _, c := range s.connectors {
			c.resets++
			c.stay.onBoot()
			c.status, c.draw, c.fault = statusUnknown, nil, ""
			if c.inForce != nil && c.inForce.schedule.SessionOnly {
				c.inForce = &write{schedule: c.inForce.schedule} // Another car may have plugged in while the charger was off.
			}
		}
	})
}

// OnTimestamp updates the estimate of the charger's clock.
func (s *Station) OnTimestamp(at *time.Time) {
	s.change(func() { s.observeClock(at, time.Now()) })
}

// OnMeasurementTime is OnTimestamp for a time that may be a measurement's, and so long past.
func (s *Station) OnMeasurementTime(at *time.Time) {
	s.change(func() { s.observeMeasurement(at, time.Now()) })
}

// OnStatus records a connector's status. Connector 0 is the whole charger.
func (s *Station) OnStatus(connector int, status Status, at *time.Time) {
	s.change(func() {
		now, c := time.Now(), s.Connector(connector)
		s.highestConnector = max(s.highestConnector, connector)
		switch {
		case at == nil:
		case c != nil && !c.statusSince.IsZero() && (status == c.status || status == Occupied):
			if s.clock.ObserveRepeat(*at, now) {
				s.wakeConnectors()
			}
		default:
			s.observeClock(at, now)
		}
		switch {
		case connector == 0:
			s.faulted = status == Faulted
		case c != nil:
			// Some chargers never say that a fault of the whole is over.
			s.faulted = s.faulted && (status == c.status || status != Preparing && status != Charging)
			c.onStatus(status, now)
		}
	})
}

// OnFault records the cause that a charger gives for a fault, or with "" that it is gone. Connector 0 is the whole charger.
func (s *Station) OnFault(connector int, cause string) {
	if cause != "" {
		cause = fmt.Sprintf("%.100q", cause)
	}
	s.change(func() {
		if c := s.Connector(connector); c != nil {
			c.fault = cause
		} else if connector == 0 {
			s.fault = cause
		}
	})
}

// OnVerdict records the answer to a card that was shown. It names no connector, so it counts for each that waits for one.
func (s *Station) OnVerdict(accepted bool) {
	s.change(func() {
		for _, c := range s.connectors {
			if !c.status.inTransaction() && !c.stay.awaitsResume() && (c.stay.Tag == "" || c.stay.Phase == ended) {
				c.onVerdict(accepted, time.Now())
			}
		}
	})
}

// OnTransactionVerdict records the answer that the charger is given on a transaction's card.
func (s *Station) OnTransactionVerdict(id TransactionID, accepted bool) {
	s.change(func() {
		for _, c := range s.connectors {
			if c.stay.inTransaction() && c.stay.Transaction == id {
				c.onTransactionVerdict(accepted, time.Now())
			}
		}
	})
}

// OnNeeds records what a car has stated.
func (s *Station) OnNeeds(connector int, n Needs) {
	s.changeConnector(connector, func(c *Connector, now time.Time) { c.onNeeds(n, now) })
}

// OnStart records a transaction. Call it only once the charger knows the id, since profiles will name it.
// That may be long after the message came, so pass its time to OnTimestamp on arrival.
func (s *Station) OnStart(start Start) {
	s.change(func() {
		c := s.Connector(start.Connector)
		switch {
		case start.Connector == 0 && start.Card.ID != "":
			s.unplaced = start
		case c != nil:
			if start.Transaction == s.unplaced.Transaction {
				start.Card = cmp.Or(start.Card, s.unplaced.Card)
			}
			c.onStart(start, time.Now())
		}
	})
}

// OnStop ends a transaction, at whichever connector has it.
func (s *Station) OnStop(stop Stop) {
	s.change(func() {
		now := time.Now()
		s.observeClock(stop.At, now)
		for _, c := range s.connectors {
			if c.stay.Name != "" && c.stay.Phase != waiting && c.stay.Transaction == stop.Transaction {
				c.onStop(stop, now)
			}
		}
	})
}

// OnSamples records a connector's measurements. The id is empty if the message names no transaction.
func (s *Station) OnSamples(connector int, id TransactionID, samples []Sample) {
	s.changeConnector(connector, func(c *Connector, now time.Time) {
		for i := range samples {
			s.observeMeasurement(samples[i].At, now)
		}
		c.onSamples(id, samples, now)
	})
}

// OnRefused says that the back end refused a transaction that has already begun. The station will stop it.
func (s *Station) OnRefused(id TransactionID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refused = append(s.refused[max(0, len(s.refused)-keptStarts):], id)
}

// changeConnector runs f if the connector is a configured one.
func (s *Station) changeConnector(number int, f func(*Connector, time.Time)) {
	s.change(func() {
		if c := s.Connector(number); c != nil {
			f(c, time.Now())
		}
	})
}
