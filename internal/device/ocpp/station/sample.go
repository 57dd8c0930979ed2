package station

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// The measurands that a station reads, spelt as in every version of OCPP.
const (
	MeasureEnergy  = "Energy.Active.Import.Register"
	MeasureCurrent = "Current.Import"
	MeasurePower   = "Power.Active.Import"
	measureVoltage = "Voltage"
)

// Value is one sampled value. Its texts are spelt as in OCPP, and may be empty.
type Value struct {
	Number                                    float64
	Measurand, Unit, Phase, Location, Context string
}

// Sample is what a charger measured at one moment.
type Sample struct {
	At *time.Time
	// outlet is measured towards the car. inlet may be the feed of the whole charger, or of the site.
	outlet, body, inlet figures
	// beginWh is the register at the start of the transaction, which some chargers repeat long after it.
	beginWh quantity
}

// figures are the measurements at one location.
type figures struct{ currentA, powerW, voltageV, energyWh quantity }

// Add records a value. It ignores those that a station has no use for.
func (m *Sample) Add(v Value) {
	number, measurand := max(v.Number, 0), cmp.Or(v.Measurand, MeasureEnergy)
	switch {
	case strings.HasPrefix(strings.ToLower(v.Unit), "k"):
		number *= 1000
	case v.Unit == "mA":
		number /= 1000
	}
	f := &m.outlet
	switch v.Location {
	case "EV":
		return
	case "Body":
		f = &m.body
	case "Inlet":
		f = &m.inlet
	}
	switch {
	case v.Context == "Transaction.Begin":
		if measurand == MeasureEnergy && f != &m.inlet {
			m.beginWh.add(v.Phase, number)
		}
	case measurand == MeasureEnergy:
		f.energyWh.add(v.Phase, number)
	case measurand == MeasureCurrent:
		f.currentA.add(v.Phase, number)
	case measurand == MeasurePower:
		f.powerW.add(v.Phase, number)
	case measurand == measureVoltage:
		f.voltageV.add(v.Phase, number)
	}
}

// nearCar returns the figures that are not from the inlet.
func (m *Sample) nearCar() figures {
	return figures{
		currentA: m.outlet.currentA.or(m.body.currentA), powerW: m.outlet.powerW.or(m.body.powerW),
		voltageV: m.outlet.voltageV.or(m.body.voltageV), energyWh: m.outlet.energyWh.or(m.body.energyWh),
	}
}

// EnergyWh returns the register that is nearest to the car, or nil if the sample has none.
func (m *Sample) EnergyWh() *float64 {
	if wh, ok := m.nearCar().energyWh.or(m.inlet.energyWh).total(); ok {
		return &wh
	}
	return nil
}

func (f figures) showFlow() bool { return f.currentA.given() || f.powerW.given() }

// quantity gathers the values of one measurand.
type quantity struct {
	whole    *float64
	phases   device.Amps
	hasPhase [len(device.Amps{})]bool
}

// add records the value of one phase, such as L1 or L1-N, or of the whole if phase is empty. Other phases are ignored.
func (q *quantity) add(phase string, value float64) {
	phase = strings.TrimSuffix(phase, "-N")
	switch phase {
	case "":
		q.whole = &value
	case "L1", "L2", "L3":
		i := phase[1] - '1'
		q.phases[i], q.hasPhase[i] = value, true
	}
}

func (q quantity) byPhase() bool { return slices.Contains(q.hasPhase[:], true) }

func (q quantity) given() bool { return q.whole != nil || q.byPhase() }

func (q quantity) or(other quantity) quantity {
	if q.given() {
		return q
	}
	return other
}

func (q quantity) sum() float64 { return q.phases[0] + q.phases[1] + q.phases[2] }

func (q quantity) total() (float64, bool) {
	if q.whole != nil {
		return *q.whole, true
	}
	return q.sum(), q.byPhase()
}

// peak is the highest value of a phase, or else the whole.
func (q quantity) peak() float64 {
	if q.whole != nil && !q.byPhase() {
		return *q.whole
	}
	return slices.Max(q.phases[:])
}

// single returns the only value that there is to speak of: the whole's, or that of L1 where the other phases have none.
func (q quantity) single() (float64, bool) {
	return q.peak(), q.given() && q.phases[1] < idleA && q.phases[2] < idleA
}
