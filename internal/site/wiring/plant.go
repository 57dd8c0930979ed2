package wiring

import (
	"errors"
	"math"
	"slices"

	"gamenet.dev/gamenet/internal/device"
)

// Plant is a solar plant or a battery. A battery's charging goes through its agent's Outlet, as a
// car's does. A solar plant's Outlet loads no rail.
type Plant struct {
	MaxKW   float64               `json:"maxKW"`
	Battery bool                  `json:"battery,omitempty"`
	Traits  device.InverterTraits `json:"traits"`
	// Exports are the export limits above it that the plants together could pass.
	Exports []Export `json:"exports,omitempty"`
}

// Export is a plant's part of one circuit's export limit.
type Export struct {
	Circuit string  `json:"circuit"`
	LimitKW float64 `json:"limitKW"`
	// FixedKW is what the plant may give for ever. These sum to at most the limit.
	FixedKW float64 `json:"fixedKW"`
	// Part is how much it may take of the room that a reading shows. These sum to at most 1.
	Part float64 `json:"part"`
}

// FixedKW returns what the plant may give whatever the rest of the site does.
func (p *Plant) FixedKW() float64 {
	fixedKW := p.MaxKW
	for _, e := range p.Exports {
		fixedKW = min(fixedKW, e.FixedKW)
	}
	return fixedKW
}

// ErrUncurtailable says that the plants which take no set point can pass an export limit by themselves.
var ErrUncurtailable = errors.New("the solar plants below it that can only be measured may give more than that")

// ShareExport gives each of the plants below a circuit its part of that circuit's export limit.
// Inner circuits must be shared first.
//
// The fixed parts go first to the plants that cannot be curtailed, then to the other solar plants,
// and last to the batteries, whose energy is not lost by waiting.
func ShareExport(circuit string, limitKW float64, plants []*Plant) error {
	var measuredKW, solarKW, batteryKW, revertingKW, fullKW float64
	for _, p := range plants {
		fullKW += p.MaxKW
		switch {
		case p.Traits.MeasuredOnly:
			measuredKW += p.MaxKW
		case p.Battery:
			batteryKW += p.FixedKW()
		default:
			solarKW += p.FixedKW()
		}
		if p.exceedsFixed() {
			revertingKW += p.MaxKW
		}
	}
	if measuredKW > limitKW {
		return ErrUncurtailable
	}
	if fullKW <= limitKW {
		return nil
	}
	leftKW := limitKW - measuredKW
	for _, p := range plants {
		e := Export{Circuit: circuit, LimitKW: limitKW}
		switch {
		case p.Traits.MeasuredOnly:
			continue
		case p.Battery:
			e.FixedKW = partOf(p.FixedKW(), batteryKW, max(0, leftKW-solarKW))
		default:
			e.FixedKW = partOf(p.FixedKW(), solarKW, leftKW)
		}
		if p.exceedsFixed() {
			e.Part = p.MaxKW / revertingKW
		}
		p.Exports = append(p.Exports, e)
	}
	return nil
}

// exceedsFixed is true for a plant that may be given more than its fixed part, since it goes back to that by itself.
func (p *Plant) exceedsFixed() bool { return p.Traits.Reverts && !p.Traits.MeasuredOnly }

// partOf returns what one of several gets, when they want totalKW in all and there is only roomKW.
func partOf(wantedKW, totalKW, roomKW float64) float64 {
	if totalKW <= roomKW {
		return wantedKW
	}
	return wantedKW / totalKW * roomKW
}

// PlantOutlet returns the outlet of a plant that spreads its power evenly over some phases.
func PlantOutlet(name string, p *Plant, volts float64, phases []int) Outlet {
	o := Outlet{Name: name, Volts: volts, Phases: phases, Traits: device.Traits{Expires: true, StepA: 0.1}}
	// A limit is never between 0 and the minimum, though a set point below it may be.
	o.MaxA = max(device.MinimumA, math.Ceil(p.MaxKW/o.KWPerA(len(phases))))
	if p.Battery && !p.Traits.Reverts {
		o.Traits.Expires = false
	} else {
		// Left alone, it takes nothing.
		o.FallbackA, o.OfflineA = new(0.0), new(0.0)
	}
	return o
}

func (p *Plant) check() error {
	if p == nil {
		return nil
	}
	outOfRange := func(e Export) bool { return !(e.FixedKW >= 0 && e.FixedKW <= e.LimitKW && e.Part >= 0 && e.Part <= 1) }
	if !(p.MaxKW > 0) || (p.Battery && p.Traits.MeasuredOnly) || slices.ContainsFunc(p.Exports, outOfRange) {
		return errors.New("the plant is out of range")
	}
	return nil
}
