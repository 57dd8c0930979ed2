package station

import "time"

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
	Finishing   // the transaction has ended, and the car is still there
	Unavailable // faulted, switched off, or any other status that says nothing of a car
)

func (s Status) inTransaction() bool {
	return s == Charging || s == PausedByCar || s == PausedByCharger
}

// Start is the start of a transaction.
type Start struct {
	Connector   int
	Transaction TransactionID
	Tag         string
	MeterWh     float64
	At          *time.Time
	// Rejected says that the charger was told that the tag may not charge.
	Rejected bool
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
	OtherCause StopCause = iota
	CarUnplugged
	ChargerRestarted
)

// OnReboot says that the charger has restarted, and may have lost its limits. No limit is written until SetReady.
func (s *Station) OnReboot() {
	s.change(func() {
		s.beginEpoch()
		for _, c := range s.connectors {
			c.resets++
			c.stay.onBoot()
			c.status, c.draw = statusUnknown, nil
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

// OnStatus records a connector's status.
func (s *Station) OnStatus(connector int, status Status, at *time.Time) {
	s.changeConnector(connector, func(c *Connector, now time.Time) { c.onStatus(status, now) }, at)
}

// OnStart records a transaction. Call it only once the charger knows the id, since profiles will name it.
// That may be long after the message came, so pass its time to OnTimestamp on arrival.
func (s *Station) OnStart(start Start) {
	s.changeConnector(start.Connector, func(c *Connector, now time.Time) { c.onStart(start, now) })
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
	times := make([]*time.Time, len(samples))
	for i, sample := range samples {
		times[i] = sample.At
	}
	s.changeConnector(connector, func(c *Connector, now time.Time) { c.onSamples(id, samples, now) }, times...)
}

// OnRefused says that the back end refused a transaction that has already begun. The station will stop it.
func (s *Station) OnRefused(id TransactionID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refused = append(s.refused[max(0, len(s.refused)-keptStarts):], id)
}

// changeConnector observes the timestamps, and runs f if the connector is a configured one.
func (s *Station) changeConnector(number int, f func(*Connector, time.Time), times ...*time.Time) {
	s.change(func() {
		now := time.Now()
		for _, at := range times {
			s.observeClock(at, now)
		}
		if c := s.Connector(number); c != nil {
			f(c, now)
		}
	})
}
