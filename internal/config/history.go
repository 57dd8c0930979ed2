package config

import "time"

// History is a charger's stays in some whole weeks, from before it had an agent.
type History struct {
	Weeks int        `json:"weeks"`
	Stays []PastStay `json:"stays"`
}

// PastStay is one of them.
type PastStay struct {
	Arrival   time.Time `json:"arrival"`
	Departure time.Time `json:"departure"`
	EnergyKWh float64   `json:"energyKWh"`
}
