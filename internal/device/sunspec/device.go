package sunspec

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/config"
)

// Device is a solar plant or a battery whose models have been found.
type Device struct {
	Description

	config    config.Inverter
	registers Registers
	models    []place
	meter     meterModel
	// control is nil for a device that takes no set point.
	control *control
}

// Description is what a device says that it is, and which of its points are used.
type Description struct {
	Name   string
	Models []uint16
	// FullKW and CapacityKWh are 0 where the device does not say.
	FullKW, CapacityKWh float64
	// Measures and Controls name points. Controls is empty for a device that takes no set point.
	Measures, Controls string
	// HasTimer says that the registers of a revert timer exist, and HasFallback that it goes to a value that is written.
	HasTimer, HasFallback bool
	// Hybrid is true for a device with both solar panels and a battery.
	Hybrid bool
	// NoGridCharging is true for a battery that is set to charge only from its own solar panels.
	NoGridCharging bool
}

// Scan finds a device's models, and picks those that measure and control it.
func Scan(registers Registers, c config.Inverter) (*Device, error) {
	models, err := findModels(registers)
	if err != nil {
		return nil, err
	}
	d := &Device{config: c, registers: registers, models: models}
	r := d.newReader()
	i := slices.IndexFunc(meterModels, func(m meterModel) bool { return r.block(m.watts.model).has(m.watts) })
	if i < 0 { // An inverter that sleeps may have no value for now.
		i = slices.IndexFunc(meterModels, func(m meterModel) bool { return r.block(m.watts.model) != nil })
	}
	controls := solarControls
	if c.Battery {
		controls = batteryControls
	}
	if k := slices.IndexFunc(controls, func(c control) bool { return c.usable(r.block(c.output.model)) }); k >= 0 {
		d.control = &controls[k]
	}
	d.describe(r)
	switch {
	case r.err != nil:
		return nil, r.err
	case i < 0:
		return nil, fmt.Errorf("it has the models %v, and none measures an inverter: that takes 101 to 103, 111 to 113 or 701", d.Models)
	}
	d.meter, d.Measures = meterModels[i], meterModels[i].watts.String()
	return d, nil
}

func (d *Device) newReader() *reader {
	return &reader{registers: d.registers, models: d.models, blocks: map[uint16]block{}}
}

func (d *Device) describe(r *reader) {
	for _, m := range d.models {
		d.Models = append(d.Models, m.id)
	}
	common := r.block(commonModel)
	d.Name = strings.TrimSpace(common.text(makerText) + " " + common.text(productText))
	d.FullKW, d.CapacityKWh = r.firstPositive(fullPowerPoints)/1000, r.firstPositive(capacityPoints)/1000
	d.Hybrid = slices.Contains(d.Models, stringsModel) && r.firstPositive(chargePoints) > 0
	fromGrid, stated := r.value(gridCharging)
	d.NoGridCharging = d.config.Battery && stated && fromGrid == 0
	if c := d.control; c != nil {
		b := r.block(c.output.model)
		d.Controls, d.HasTimer, d.HasFallback = c.output.String(), b.has(c.timer), c.hasFallback(b)
		if c.fullPower != nil {
			d.FullKW = r.firstPositive([]point{*c.fullPower}) / 1000
		}
	}
}

// State is a device's measurements. A number that it does not give is nil, and Problem then says so.
type State struct {
	// OutputKW is negative while a battery charges. StateOfCharge is from 0 to 1.
	OutputKW, StateOfCharge *float64
	Problem                 string
}

// Measure reads the device.
func (d *Device) Measure() (State, error) {
	r := d.newReader()
	var s State
	kW, powerErr := d.outputKW(r)
	if powerErr == nil {
		s.OutputKW = &kW
	}
	problems := []error{d.fault(r), powerErr}
	if d.config.Battery {
		charge, err := stateOfCharge(r)
		if err == nil {
			s.StateOfCharge = &charge
		}
		problems = append(problems, err)
	}
	if err := errors.Join(problems...); err != nil {
		s.Problem = strings.ReplaceAll(err.Error(), "\n", "; ")
	}
	return s, r.err
}

func (d *Device) outputKW(r *reader) (float64, error) {
	watts, measured := r.value(d.meter.watts)
	state, hasState := r.value(d.meter.state)
	switch {
	case !measured && hasState && slices.Contains(d.meter.asleep, state):
		return 0, nil
	case !measured:
		return 0, fmt.Errorf("%v has no value", d.meter.watts)
	case !d.config.Plausible(watts / 1000):
		return 0, fmt.Errorf("%v says %.4g kW, and maxKW is %g", d.meter.watts, math.Round(watts)/1000, d.config.MaxKW)
	}
	return watts / 1000, nil
}

func stateOfCharge(r *reader) (float64, error) {
	for _, p := range chargePoints {
		if percent, ok := r.value(p); ok && percent <= 100 {
			return percent / 100, nil
		}
	}
	return 0, errors.New("none of the models 713, 802 and 124 gives a state of charge")
}

func (d *Device) fault(r *reader) error {
	if state, ok := r.value(d.meter.state); ok && state == d.meter.fault {
		return errors.New("the inverter reports a fault")
	}
	if !d.config.Battery {
		return nil
	}
	for _, f := range batteryFaults {
		if state, ok := r.value(f.state); ok && state == f.fault {
			return errors.New("the battery reports a fault")
		}
	}
	return nil
}
