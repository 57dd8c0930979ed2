package config

import "gamenet.dev/gamenet/pkg/solver"

// Value is a random input: one of the agent's Signals if Signal is set, and otherwise normal.
type Value struct {
	Mean   float64 `json:"mean,omitempty"`
	StdDev float64 `json:"stdDev,omitempty"`
	Signal string  `json:"signal,omitempty"`
}

// Signal holds equally likely scenarios, one after another, of Width numbers each.
type Signal struct {
	Name   string    `json:"name"`
	Width  int       `json:"width"`
	Values []float64 `json:"values"`
}

// Producer is an agent of a Cournot game.
type Producer struct {
	Offers []Offer `json:"offers"`
}

// Offer is one number of a producer's decision.
type Offer struct {
	// Market is an index into the aggregate.
	Market        int     `json:"market"`
	Slope         float64 `json:"slope"`
	Intercept     Value   `json:"intercept,omitzero"`
	Max           float64 `json:"max"`
	QuadraticCost Value   `json:"quadraticCost,omitzero"`
	LinearCost    Value   `json:"linearCost,omitzero"`
}

// Player is an agent of a quadratic game.
type Player struct {
	solver.Box
	Linear    []Value    `json:"linear,omitempty"`
	Couplings []Coupling `json:"couplings"`
}

// Coupling multiplies the decision that begins at Offset among all decisions.
type Coupling struct {
	Offset int         `json:"offset"`
	Matrix [][]float64 `json:"matrix"`
}

// Charger is an agent of a charging game with a fixed horizon.
type Charger struct {
	CostWeights
	SlotHours float64 `json:"slotHours"`
	Price     Value   `json:"price,omitzero"`
	BaseLoad  Value   `json:"baseLoad,omitzero"`
	// UpperKW is the most that the car can take in each slot.
	UpperKW   []float64 `json:"upperKW"`
	EnergyKWh float64   `json:"energyKWh"`
	// Exports marks a site that prices its import and export apart. Congestion counts only import there.
	Exports bool `json:"exports,omitempty"`
}

// CostWeights weigh the terms that a charger's cost has beside the price of energy.
type CostWeights struct {
	// CongestionPerKW is χ: the rise in the price of a kWh with each kW on the site.
	CongestionPerKW float64 `json:"congestionPerKW"`
	// SmoothingPerKW is q: its rise with each kW of the charger's own.
	SmoothingPerKW float64 `json:"smoothingPerKW"`
	// ShortfallPrice is σ: the cost of the first kWh that a car leaves without.
	ShortfallPrice float64 `json:"shortfallPrice"`
}
