// Package records is an agent's account of the stays at its charger, and the messages that carry
// it to the site's server. It does no I/O, and takes no part in control.
//
// A [Keeper] follows the charger and finishes a [Stay] when the car leaves. The stay then waits in
// an [Outbox] until the server's [Receipt] names it. A stay keeps its id,
// so one that is sent twice is stored once.
package records

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"time"
)

// Bounds on a Stay.
const (
	// MaxSlots is three weeks of charging in quarter-hours. Later energy counts into the last slot.
	MaxSlots = 2000
	// MaxCardBytes is above the length of any id that OCPP allows.
	MaxCardBytes = 255
	maxWh        = 1e12
	maxPrice     = 1e6
)

// shortByWh is how much a car may lack and still count as served.
const shortByWh = 500

// Stay is one car's time at a bay.
type Stay struct {
	ID string `json:"id"`
	// Revision rises when a late meter reading corrects a finished stay.
	Revision int       `json:"revision"`
	Bay      string    `json:"bay"`
	Card     string    `json:"card,omitempty"`
	Arrival  time.Time `json:"arrival"`
	// Departure is zero while the car is there.
	Departure time.Time `json:"departure,omitzero"`

	// MeterStartWh and MeterEndWh are the charger's own readings, where it gives them.
	MeterStartWh *int64 `json:"meterStartWh,omitempty"`
	MeterEndWh   *int64 `json:"meterEndWh,omitempty"`
	// EnergyWh is the sum of the slots.
	EnergyWh int64 `json:"energyWh"`
	// Incomplete is true if the charger never gave its last reading, so that the car may have had more.
	Incomplete bool `json:"incomplete,omitempty"`

	SlotMinutes int `json:"slotMinutes"`
	// Slots are those in which energy flowed, in order.
	Slots []Slot `json:"slots,omitempty"`
	// CostCents is in hundredths of the prices' currency. AtOnceCents is what the same energy
	// would have cost at full power from the arrival on.
	CostCents   int64 `json:"costCents"`
	AtOnceCents int64 `json:"atOnceCents"`

	Promise Promise `json:"promise,omitzero"`
	// Full is true if the car had stopped asking for current.
	Full bool `json:"full,omitempty"`
}

// Slot is the energy of one slot, and the price of a kWh in it.
type Slot struct {
	Start time.Time `json:"start"`
	Wh    int64     `json:"wh"`
	Price float64   `json:"price"`
}

// Promise is what the car or its driver last asked for. Guesses are no part of it.
type Promise struct {
	EnergyWh  int64     `json:"energyWh,omitempty"`
	Departure time.Time `json:"departure,omitzero"`
	Firm      bool      `json:"firm,omitempty"`
}

// StayID returns the id of the stay that a bay's charger calls session.
func StayID(bay, session string, arrival time.Time) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s/%d/%s", bay, arrival.Unix(), session))
	return hex.EncodeToString(sum[:10])
}

// ShortWh returns how much of the promised energy the car left without. A full car lacks nothing.
func (s *Stay) ShortWh() int64 {
	short := s.Promise.EnergyWh - s.EnergyWh
	if s.Full || short < shortByWh {
		return 0
	}
	return short
}

// Check says why a stay cannot be a charger's record.
func (s *Stay) Check() error {
	switch {
	case len(s.ID) == 0 || len(s.ID) > 64:
		return errors.New(`"id" must have 1 to 64 bytes`)
	case len(s.Card) > MaxCardBytes:
		return fmt.Errorf(`"card" has more than %d bytes`, MaxCardBytes)
	case s.Arrival.IsZero() || !s.Departure.IsZero() && s.Departure.Before(s.Arrival):
		return errors.New(`"arrival" is missing, or after "departure"`)
	case s.SlotMinutes < 1 || s.SlotMinutes > 24*60 || len(s.Slots) > MaxSlots:
		return fmt.Errorf(`it needs "slotMinutes" of up to a day, and at most %d slots`, MaxSlots)
	}
	var sumWh int64
	for i, slot := range s.Slots {
		if slot.Wh < 0 || slot.Wh > maxWh || math.Abs(slot.Price) > maxPrice {
			return fmt.Errorf("slots[%d] has an energy or a price out of range", i)
		}
		sumWh += slot.Wh
	}
	if sumWh != s.EnergyWh {
		return fmt.Errorf(`its slots sum to %d Wh, and "energyWh" is %d`, sumWh, s.EnergyWh)
	}
	return nil
}

// Price sets the two costs, which are equal unless fullKW is above 0. priceAt gives a kWh's price in the slot that begins at a time.
func (s *Stay) Price(fullKW float64, priceAt func(time.Time) float64) {
	var cost float64
	for _, slot := range s.Slots {
		cost += float64(slot.Wh) * slot.Price
	}
	s.CostCents = cents(cost)
	s.AtOnceCents = s.CostCents
	if !(fullKW > 0) {
		return
	}
	length := time.Duration(s.SlotMinutes) * time.Minute
	cost = 0
	at, leftWh := s.Arrival, float64(s.EnergyWh)
	for n := 1; leftWh > 0; n++ {
		start := SlotStart(at, length)
		wh := min(leftWh, 1000*fullKW*start.Add(length).Sub(at).Hours())
		if n == MaxSlots {
			wh = leftWh
		}
		cost += wh * priceAt(start)
		at, leftWh = start.Add(length), leftWh-wh
	}
	s.AtOnceCents = cents(cost)
}

// cents takes a sum of Wh times prices of a kWh.
func cents(whTimesPrice float64) int64 { return int64(math.Round(whTimesPrice / 10)) }

// SlotStart returns the start of the slot that holds t. Slots are counted from midnight UTC.
func SlotStart(t time.Time, length time.Duration) time.Time { return t.UTC().Truncate(length) }
