// Package measure turns a device's raw numbers into a meter's reading and a session's energy.
package measure

import (
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

const (
	// Larger values are error codes, or come from the wrong register.
	maxKW = 100_000
	maxA  = 100_000
	// highestVolts is above any phase's voltage, so power divided by it never overstates a current.
	highestVolts = 300
)

// Of builds a reading by calling number for each quantity. It fails if any one fails or is implausible: a part of a reading would understate the load.
func Of[T any](q config.Quantities[T], at time.Time, number func(T) (float64, error)) (device.Reading, error) {
	var err error
	read := func(source T, name string, bound float64) float64 {
		value, failure := number(source)
		switch {
		case err != nil:
		case failure != nil:
			err = fmt.Errorf("%s: %w", name, failure)
		case !(math.Abs(value) <= bound):
			err = fmt.Errorf("%s: %g is not a plausible value", name, value)
		}
		return value
	}
	r := device.Reading{At: at}
	if q.PowerKW != nil {
		r.PowerKW = new(read(*q.PowerKW, "powerKW", maxKW))
	}
	if len(q.CurrentA) > 0 {
		r.CurrentA = new(device.Amps)
	}
	for i, source := range q.CurrentA[:min(len(q.CurrentA), len(device.Amps{}))] {
		amps := read(source, "currentA", maxA)
		if i < len(q.PhasePowerKW) {
			amps = signed(math.Abs(amps), read(q.PhasePowerKW[i], "phasePowerKW", maxKW))
		}
		r.CurrentA[i] = amps
	}
	if err != nil {
		return device.Reading{}, err
	}
	return r, nil
}

// signed gives a current its direction. It counts only the active part of an export. A current that is mostly reactive
// is not cancelled by a car's, so it stays an import whichever way its few watts flow.
func signed(amps, phaseKW float64) float64 {
	if exportA := -phaseKW * 1000 / highestVolts; exportA > amps/4 {
		return -min(exportA, amps)
	}
	return amps
}
