// Package device is the contract between an agent and its hardware: what a
// charger is told, and what chargers and meters report. A driver is the code
// that implements it for one kind of device.
//
// Package safety makes a [Schedule] of limits, and package agent hands it to the charger's driver.
package device

import (
	"context"
	"math"
	"time"
)

// MinimumA is the least current that a car accepts (IEC 61851). Below it, a limit is 0.
const MinimumA = 6.0

// RatingTolerance is how far a charger's stated power may be from the whole current that it stands for.
const RatingTolerance = 0.01

// RatedA is the current of each phase at a charger's full power. Makers round the power, so 11 kW means 16 A.
func RatedA(maxKW float64, phases int, volts float64) float64 {
	amps := maxKW * 1000 / (float64(phases) * volts)
	if whole := math.Round(amps); math.Abs(amps-whole) <= RatingTolerance*whole {
		return whole
	}
	return amps
}

// Amps holds one current for each of L1, L2 and L3.
type Amps [3]float64

// Charger drives one connector.
type Charger interface {
	// Run talks to the device until ctx ends, and tells o what it learns.
	Run(ctx context.Context, o Observer) error
	// Write sends a schedule, once, and never blocks. The caller retries. A write
	// that cannot leave within a few seconds is dropped, never queued: the safety
	// layer counts on each one taking effect within 20 s or not at all.
	Write(Schedule)
}

// Observer receives what a Charger reports. Its methods may be called from any goroutine, and do not block.
type Observer interface {
	// Status reports the charger's whole state, whenever any of it changes.
	Status(Status)
	// Written answers a Write. With a nil error, the schedule is in force and has
	// replaced all earlier ones. After an error it may or may not be in force.
	Written(id uint64, err error)
}

// Traits are what the safety layer must know about a kind of charger before it is connected.
type Traits struct {
	// Expires is true where the device steps through a schedule by itself. Any
	// other device is given the step now due, and keeps it until the next write.
	Expires bool `json:"expires"`
	// PerSession is true where a limit can be made to end with the present session.
	PerSession bool `json:"perSession"`
	// StepA is the resolution of its limits.
	StepA float64 `json:"stepA"`
}

// Schedule is a charger's limits from now on, in absolute time.
type Schedule struct {
	ID uint64
	// Steps ascend in time. The first applies at once, whatever the charger's clock
	// says. The last is the fallback, and holds for ever. There is at least one.
	Steps []Step
	// SessionOnly says that the steps before the fallback were sized for the phases
	// of the car now plugged in, and must end with its session. It is set only for
	// chargers with Traits.PerSession.
	SessionOnly bool
	// Phases is the number of phases that the limits were sized for. A limit in watts is
	// Phases × volts × LimitA.
	Phases int
}

// Step is one piece of a Schedule.
type Step struct {
	From time.Time
	// LimitA applies to each phase. It is 0, or at least MinimumA.
	LimitA float64
}

// LimitAt returns the limit that the schedule sets at t.
func (s Schedule) LimitAt(t time.Time) float64 {
	limitA := s.Steps[0].LimitA
	for _, step := range s.Steps[1:] {
		if t.Before(step.From) {
			break
		}
		limitA = step.LimitA
	}
	return limitA
}

// Status is what a charger says of itself and its car.
type Status struct {
	Online bool
	// Resets changes whenever the device may have lost its schedule, as in a reboot.
	Resets uint64
	// Session names the present stay, and is empty with no car.
	Session string
	// Transaction is the charger's own name for the session's latest transaction, or empty.
	Transaction string
	// Card is the id of the card that the session runs under, or empty.
	Card string
	// Full is true where the car has stopped asking for current.
	Full bool
	// DeliveredKWh is the session's energy so far. It never falls within a session.
	DeliveredKWh float64
	// Meter is the charger's energy register in this session. The last status of a session has its final reading.
	Meter Register
	// Blocked is true where the car cannot charge whatever its limit, as after a fault or a refused card. It needs no share.
	Blocked bool
	// Draw is the latest measurement, or nil where the draw is not known.
	Draw *Draw
	// NeedKWh is the whole session's energy, where the car has told the charger.
	NeedKWh *float64
	// Departure is zero unless the car has told the charger.
	Departure time.Time
	// NoSessionLimits is true where a charger with Traits.PerSession has turned out to refuse such limits,
	// or does not measure every phase, so that nobody knows which the car leaves unused.
	NoSessionLimits bool
	// Problem is what a person should look into, such as a back end that is down, or empty.
	Problem string
}

// Register holds two readings of a charger's energy register. It is zero until the session has one.
// Their difference is DeliveredKWh, unless the register was reset in between.
type Register struct {
	Known   bool    `json:"known"`
	StartWh float64 `json:"startWh"`
	NowWh   float64 `json:"nowWh"`
}

// Draw is a measurement at the charger's own terminals, before any phase rotation.
type Draw struct {
	At       time.Time
	CurrentA Amps
}
