package status

import "time"

// The reasons of a solar plant or a battery. Starting, Planning and AsPlanned are used for them too.
const (
	InverterOffline Reason = "InverterOffline"
	// MeasuredOnly is a solar plant that takes no set point, and FullOutput one that may give all that it can.
	MeasuredOnly Reason = "MeasuredOnly"
	FullOutput   Reason = "FullOutput"
	// ExportLimit is a plant that is held back by the export limit of the circuit in Site.Bottleneck.
	ExportLimit Reason = "ExportLimit"
	// NegativePrice is a solar plant that is held back because its power would cost money.
	NegativePrice Reason = "NegativePrice"

	// StoringSurplus, CoveringImport and HoldingPeak are a battery that follows the meter.
	StoringSurplus Reason = "StoringSurplus"
	CoveringImport Reason = "CoveringImport"
	HoldingPeak    Reason = "HoldingPeak"
	BatteryFull    Reason = "BatteryFull"
	// AtReserve is a battery that would discharge, but has no more than its reserve.
	AtReserve Reason = "AtReserve"
)

// The reasons of a car on a site with solar or a demand charge.
const (
	// PeakHeld is a car that has less than it could, so that the site's peak does not rise.
	PeakHeld Reason = "PeakHeld"
	// NoSurplus is a car that charges from surplus only, while there is too little.
	NoSurplus Reason = "NoSurplus"
)

// Solar is the state of a solar plant.
type Solar struct {
	MaxKW float64 `json:"maxKW"`
	// OutputKW is nil while it is not measured.
	OutputKW *float64 `json:"outputKW,omitempty"`
	// LimitKW is the set point that the plant last confirmed, or nil. FallbackKW is what it may give without its agent.
	LimitKW    *float64 `json:"limitKW,omitempty"`
	FallbackKW float64  `json:"fallbackKW"`
	// Curtailed is true while the set point, and not the sun, bounds the output. Site.Reason says why.
	Curtailed bool `json:"curtailed,omitempty"`
	// ForecastKW is what it is expected to be able to give in each slot of the plan.
	ForecastKW []float64 `json:"forecastKW,omitempty"`
}

// Battery is the state of a battery. Its powers are negative while it charges.
type Battery struct {
	MaxKW       float64 `json:"maxKW"`
	CapacityKWh float64 `json:"capacityKWh"`
	ReserveKWh  float64 `json:"reserveKWh"`
	// StoredKWh and OutputKW are nil while they are not measured.
	StoredKWh *float64 `json:"storedKWh,omitempty"`
	OutputKW  *float64 `json:"outputKW,omitempty"`
	// SetPointKW is the one that the battery last confirmed, or nil. PlanKW is the plan for this slot.
	SetPointKW *float64 `json:"setPointKW,omitempty"`
	PlanKW     float64  `json:"planKW"`
}

// Grid is the site's connection, as of the last reading of its meter.
type Grid struct {
	At time.Time `json:"at"`
	// ImportKW is negative for export. It is BuildingKW + CarsKW − SolarKW − BatteryKW.
	ImportKW   float64 `json:"importKW"`
	BuildingKW float64 `json:"buildingKW"`
	CarsKW     float64 `json:"carsKW"`
	SolarKW    float64 `json:"solarKW"`
	BatteryKW  float64 `json:"batteryKW"`
	// Peak is there on a site with a demand charge.
	Peak *Peak `json:"peak,omitempty"`
}

// Peak is what the demand charge is paid on: the highest mean import of a quarter-hour.
type Peak struct {
	// KW is the highest since the billing period began, at Since. It was that of the quarter-hour from At.
	KW    float64   `json:"kw"`
	Since time.Time `json:"since"`
	At    time.Time `json:"at,omitzero"`
	// QuarterKW is the mean of this quarter-hour so far, and HeldKW what the agents keep that mean within, if they do.
	QuarterKW float64  `json:"quarterKW"`
	HeldKW    *float64 `json:"heldKW,omitempty"`
}
