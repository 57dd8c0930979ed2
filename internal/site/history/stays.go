// Package history records a charger's past stays and a rail's past load, and estimates from the
// stays which cars are yet to come. It does no I/O.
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
	// fewestStays is how many it takes to guess from.
	fewestStays = 3
)

// Stay is one car's visit.
type Stay struct {
	Session   string    `json:"session,omitempty"`
	Arrival   time.Time `json:"arrival"`
	Departure time.Time `json:"departure,omitzero"`
	EnergyKWh float64   `json:"energyKWh"`
	// Estimate is what its driver expected.
	Estimate Estimate `json:"estimate,omitzero"`
	// Seeded marks a stay that was moved here from older records.
	Seeded bool `json:"seeded,omitempty"`
	// Card, and when the car was last known to be there, are kept only while the stay lasts, as is Session.
	Card   string    `json:"card,omitempty"`
	SeenAt time.Time `json:"seenAt,omitzero"`
}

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
}

// Restore returns a saved record, without any stay that is impossible.
func Restore(since time.Time, past []Stay, present *Stay) Stays {
	h := Stays{Since: since, Present: present}
	for _, s := range past {
		if s.Departure.After(s.Arrival) && s.EnergyKWh >= 0 {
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

// Quantile is taken over the stays that began at about the same time of day, or over all if those are too few.
// figure says what to measure of a stay, and whether it counts.
func (h *Stays) Quantile(q float64, arrival time.Time, zone *time.Location, figure func(*Stay) (float64, bool)) (float64, bool) {
	var alike, all []float64
	for i := range h.Past {
		if v, counts := figure(&h.Past[i]); counts {
			all = append(all, v)
			if apart := (TimeOfDay(h.Past[i].Arrival, zone) - TimeOfDay(arrival, zone)).Abs(); min(apart, day-apart) <= 2*time.Hour {
				alike = append(alike, v)
			}
		}
	}
	if len(alike) < fewestStays {
		alike = all
	}
	if len(alike) < fewestStays {
		return 0, false
	}
	slices.Sort(alike)
	return alike[int(q*float64(len(alike)-1)+0.5)], true
}

// TimeOfDay returns what a clock in the zone shows at t.
func TimeOfDay(t time.Time, zone *time.Location) time.Duration {
	hour, minute, second := t.In(zone).Clock()
	return time.Duration(hour*3600+minute*60+second) * time.Second
}
