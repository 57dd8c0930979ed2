package device

import (
	"context"
	"time"
)

// Meter reads one circuit's meter.
type Meter interface {
	// Run reports readings until ctx ends. A read that fails reports nothing:
	// agents assume the worst load when readings stop.
	Run(ctx context.Context, report func(Reading)) error
}

// Reading is one measurement of a circuit. Import is positive, and export negative.
type Reading struct {
	// At is when it was measured. A reading no newer than the last one is ignored.
	At time.Time `json:"at"`
	// PowerKW is nil where the meter gives no power.
	PowerKW *float64 `json:"powerKW,omitempty"`
	// CurrentA is nil where the meter gives no currents.
	CurrentA *Amps `json:"currentA,omitempty"`
}
