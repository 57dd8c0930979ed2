package device

import (
	"context"
	"errors"
	"time"
)

// ErrMeasuredOnly answers a write to a plant that is only measured.
var ErrMeasuredOnly = errors.New("the plant is only measured")

// Inverter drives a solar plant or a battery.
type Inverter interface {
	// Run talks to the device until ctx ends, and tells o what it learns.
	Run(ctx context.Context, o InverterObserver) error
	// Write sends a set point as Charger.Write sends a schedule: once, without blocking, and
	// within 20 s or not at all. A write that a later one overtakes gets no answer.
	Write(SetPoint)
}

// InverterObserver receives what an Inverter reports. Its methods may be called from any goroutine, and do not block.
type InverterObserver interface {
	// Status reports the device's whole state, with each measurement and whenever the rest changes.
	Status(InverterStatus)
	// Written answers a Write. With a nil error, the set point is in force and has
	// replaced all earlier ones. After an error it may or may not be in force.
	Written(id uint64, err error)
}

// InverterTraits are what the safety layer must know about an inverter before it is connected.
type InverterTraits struct {
	// MeasuredOnly is true for a solar plant that takes no set point.
	MeasuredOnly bool `json:"measuredOnly,omitempty"`
	// Reverts is true where the device goes to a set point's fallback by itself. In any
	// other, a set point may last until the next write.
	Reverts bool `json:"reverts,omitempty"`
}

// SetPoint is what an inverter is to do from now on.
type SetPoint struct {
	ID uint64
	// OutputKW is the most that a solar plant may give. For a battery it is the power to give, and negative to charge.
	OutputKW float64
	// Until is when the device goes to FallbackKW, which holds for ever. A battery's fallback is always 0.
	// Until is zero, and the output lasts, unless the device Reverts.
	Until      time.Time
	FallbackKW float64
}

// InverterStatus is what a solar plant or a battery says of itself.
type InverterStatus struct {
	Online bool
	// Resets changes whenever the device may have lost its set point.
	Resets uint64
	// Output is the latest measurement, or nil where it is not known.
	Output *Output
	// StateOfCharge is the part of a battery's capacity that is stored, from 0 to 1, or nil where it is not known.
	StateOfCharge *float64
	// Problem is what a person should look into, or empty.
	Problem string
}

// Output is a measurement at an inverter's terminals.
type Output struct {
	At time.Time
	// KW is negative while a battery charges.
	KW float64
}

// Timed returns what to write to a device whose timer starts no later than start: the output, and the
// whole seconds until the fallback. With 0 seconds no timer is needed, and the output is to last.
func (s SetPoint) Timed(start time.Time) (outputKW float64, seconds int) {
	seconds = int(s.Until.Sub(start) / time.Second)
	switch {
	case s.Until.IsZero() || s.OutputKW == s.FallbackKW:
		return s.OutputKW, 0
	case seconds < 1:
		return s.FallbackKW, 0
	}
	return s.OutputKW, seconds
}
