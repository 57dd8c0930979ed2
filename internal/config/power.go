package config

import (
	"errors"
	"time"
)

// Grid is what the site pays and earns at its connection, beyond the price of import.
type Grid struct {
	// Circuit names the root.
	Circuit     string   `json:"circuit,omitempty"`
	ExportPrice Forecast `json:"exportPrice,omitzero"`
	// Load is the root circuit's load, without any agent's.
	Load Forecast `json:"load,omitzero"`
	// ExportLimitKW is that of the root circuit.
	ExportLimitKW *float64      `json:"exportLimitKW,omitempty"`
	DemandCharge  *DemandCharge `json:"demandCharge,omitempty"`
}

// DemandCharge is a price on the highest quarter-hour mean of import in each month, or year.
type DemandCharge struct {
	PricePerKW float64 `json:"pricePerKW"`
	TargetKW   float64 `json:"targetKW,omitempty"`
	Yearly     bool    `json:"yearly,omitempty"`
}

// Period returns the month or year that holds t.
func (d *DemandCharge) Period(t time.Time, zone *time.Location) (from, to time.Time) {
	year, month, _ := t.In(zone).Date()
	months := time.Month(1)
	if d.Yearly {
		month, months = time.January, 12
	}
	return time.Date(year, month, 1, 0, 0, 0, 0, zone), time.Date(year, month+months, 1, 0, 0, 0, 0, zone)
}

// Solar is the solar plant of an agent on a live site.
type Solar struct {
	MaxKW float64 `json:"maxKW"`
	// Output is what it could give. Where this is zero, the agent has only its own history.
	Output Forecast `json:"output,omitzero"`
}

// Battery is an agent's battery.
type Battery struct {
	MaxKW       float64 `json:"maxKW"`
	CapacityKWh float64 `json:"capacityKWh"`
	// Efficiency is that of a round trip.
	Efficiency float64 `json:"efficiency"`
	WearPrice  float64 `json:"wearPrice,omitempty"`
	ReserveKWh float64 `json:"reserveKWh,omitempty"`
}

// Check refuses a battery that cannot exist.
func (b *Battery) Check() error {
	if !(b.MaxKW > 0 && b.CapacityKWh > 0 && b.Efficiency > 0 && b.Efficiency <= 1 && b.WearPrice >= 0 && b.ReserveKWh >= 0 && b.ReserveKWh <= b.CapacityKWh) {
		return errors.New("a battery needs maxKW and capacityKWh above 0, an efficiency up to 1, a reserve that fits, and no negative wearPrice")
	}
	return nil
}

// Plant is a battery or a solar plant in a charging game with a fixed horizon.
type Plant struct {
	CostWeights
	SlotHours float64 `json:"slotHours"`
	Price     Value   `json:"price,omitzero"`
	BaseLoad  Value   `json:"baseLoad,omitzero"`

	// Battery holds InitialKWh at the start, and at least that at the end.
	Battery    *Battery `json:"battery,omitempty"`
	InitialKWh float64  `json:"initialKWh,omitempty"`
	// Without a Battery, AvailableKW is what the sun offers in each slot, and ExportPrice what export earns there.
	AvailableKW []float64 `json:"availableKW,omitempty"`
	ExportPrice []float64 `json:"exportPrice,omitempty"`
}

// IsZero reports whether nothing is known of the value.
func (f Forecast) IsZero() bool { return f.Constant == 0 && len(f.Days) == 0 && f.Feed == "" }

// checkPower returns the forecasts of the grid and of a solar plant, and how many constraints the grid adds.
func (s *Site) checkPower() (forecasts []Forecast, constraints int, err error) {
	switch {
	case s.Grid == nil && (s.Solar != nil || s.Battery != nil), s.Solar != nil && s.Battery != nil:
		return nil, 0, errors.New("it may have solar or battery, and with either it needs grid")
	case (s.Seat.Plant != nil) != (s.Solar != nil || s.Battery != nil), s.Seat.Plant != nil && s.Seat.Plant.Battery != (s.Battery != nil):
		return nil, 0, errors.New("its seat must have a plant of its own kind, and only with solar or battery")
	case s.Grid == nil:
		return nil, 0, nil
	case s.Battery != nil:
		err = s.Battery.Check()
	case s.Solar != nil:
		forecasts = append(forecasts, s.Solar.Output)
	}
	return append(forecasts, s.Grid.ExportPrice, s.Grid.Load), 1, err
}
