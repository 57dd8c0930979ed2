// Package history records a charger's past stays and a rail's past load, and shares a sample of the
// stays with the neighbours. From them it guesses what a car will do, and which cars are yet to come. It does no I/O.
package history

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

const (
	// Days is how long stays and loads are remembered.
	Days = 28

	day      = 24 * time.Hour
	keepFor  = (Days + 1) * day
	maxStays = 1_000
)

// Stay is one car's visit.
type Stay struct {
	Session   string    `json:"session,omitempty"`
	Arrival   time.Time `json:"arrival"`
	Departure time.Time `json:"departure,omitzero"`
	EnergyKWh float64   `json:"energyKWh"`
	// UnmetKWh is what the car is thought to have lacked when it left.
	UnmetKWh float64 `json:"unmetKWh,omitempty"`
	// Estimate is what its driver expected.
	Estimate Estimate `json:"estimate,omitzero"`
	// Seeded marks a stay that was moved here from older records.
	Seeded bool `json:"seeded,omitempty"`
	// Card, and when the car was last known to be there, are kept only while the stay lasts, as is Session.
	Card   string    `json:"card,omitempty"`
	SeenAt time.Time `json:"seenAt,omitzero"`
}

// WantedKWh returns what the car would have taken.
func (s *Stay) WantedKWh() float64 { return s.EnergyKWh + s.UnmetKWh }

// Estimate is a driver's guess at the length and the energy of a stay. A figure of 0 was not given.
type Estimate struct {
	Hours     float64 `json:"hours,omitempty"`
	EnergyKWh float64 `json:"energyKWh,omitempty"`
}

// Stays is the record of one charger's cars.
type Stays struct {
	// Since is when the record began.
	Since time.Time
	// Past is in order of time.
	Past []Stay
	// Present is the stay under way, if any.
	Present *Stay
	// Sample is not saved. The neighbours have it.
	Sample Sample
}

// Restore returns a saved record, without any stay that is impossible.
func Restore(since time.Time, past []Stay, present *Stay) Stays {
	h := Stays{Since: since, Present: present}
	for _, s := range past {
		if s.Departure.After(s.Arrival) && s.EnergyKWh >= 0 && s.UnmetKWh >= 0 {
			h.Past = append(h.Past, s)
		}
	}
	return h
}

// Record adds a stay that has ended, and drops those that are too old.
func (h *Stays) Record(s Stay, now time.Time) {
	s.Session, s.Card, s.SeenAt = "", "", time.Time{}
	h.Past = append(slices.DeleteFunc(h.Past, func(old Stay) bool { return now.Sub(old.Departure) > keepFor }), s)
	h.Past = h.Past[max(0, len(h.Past)-maxStays):]
}

// RecordUnseen ends the stay under way, whose car has left at an unknown time. It reports whether there was one.
func (h *Stays) RecordUnseen(now time.Time) bool {
	if h.Present == nil {
		return false
	}
	s := *h.Present
	// Too short a stay only makes later cars charge sooner, so a long absence counts for little.
	seenAt := timeutil.Later(s.Arrival, s.SeenAt)
	s.Departure, h.Present = seenAt.Add(min(now.Sub(seenAt)/2, time.Hour)), nil
	if s.Departure.After(s.Arrival) {
		h.Record(s, now)
	}
	return true
}

// LastLeft returns when a car last left the charger, up to t, or the zero time.
func (h *Stays) LastLeft(t time.Time) time.Time {
	for _, s := range slices.Backward(h.Past) {
		if !s.Seeded && !s.Departure.After(t) {
			return s.Departure
		}
	}
	return time.Time{}
}

// TimeOfDay returns what a clock in the zone shows at t.
func TimeOfDay(t time.Time, zone *time.Location) time.Duration {
	hour, minute, second := t.In(zone).Clock()
	return time.Duration(hour*3600+minute*60+second) * time.Second
}
