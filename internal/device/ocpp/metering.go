package ocpp

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

const (
	measureEnergy  = "Energy.Active.Import.Register"
	measureCurrent = "Current.Import"
	measurePower   = "Power.Active.Import"

	// idleA is the current below which a car is not charging.
	idleA = 1
	// absurd is above any register of any charger.
	absurd = 1e12
)

// number is a sampled value: a string by the schema, and a bare number from some chargers.
type number struct {
	value float64
	valid bool
}

func (n *number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(strings.Trim(string(data), `" `), 64)
	*n = number{value, err == nil && math.Abs(value) < absurd}
	return nil
}

// quantity gathers the samples of one measurand.
type quantity struct {
	whole  *float64
	phases device.Amps
	given  [len(device.Amps{})]bool
}

func (q *quantity) byPhase() bool { return slices.Contains(q.given[:], true) }

func (q *quantity) add(phase string, value float64) {
	switch phase = strings.TrimSuffix(phase, "-N"); phase {
	case "":
		q.whole = &value
	case "L1", "L2", "L3":
		i := phase[1] - '1'
		q.phases[i], q.given[i] = value, true
	}
}

func (q *quantity) total() (float64, bool) {
	if q.whole != nil {
		return *q.whole, true
	}
	return q.phases[0] + q.phases[1] + q.phases[2], q.byPhase()
}

// byMoment joins the entries that share a timestamp: a charger may spread its phases over several.
func byMoment(values []meterValue) []meterValue {
	var joined []meterValue
	for _, value := range values {
		if len(joined) == 0 || joined[len(joined)-1].Timestamp != value.Timestamp {
			joined = append(joined, meterValue{Timestamp: value.Timestamp})
		}
		last := &joined[len(joined)-1]
		last.Samples = append(last.Samples, value.Samples...)
	}
	return joined
}

// measurement is one meterValue in amperes, watts and watt-hours.
type measurement struct{ currentA, powerW, energyWh quantity }

func readSample(samples []sampledValue) measurement {
	var m measurement
	for _, s := range samples {
		// A sample from the start of the transaction is repeated by some chargers long after it.
		if !s.Value.valid || s.Format == "SignedData" || s.Context == "Transaction.Begin" || s.Location == "EV" {
			continue
		}
		value := max(s.Value.value, 0)
		if strings.HasPrefix(strings.ToLower(s.Unit), "k") {
			value *= 1000
		}
		switch cmp.Or(s.Measurand, measureEnergy) {
		case measureEnergy:
			m.energyWh.add(s.Phase, value)
		case measureCurrent:
			m.currentA.add(s.Phase, value)
		case measurePower:
			m.powerW.add(s.Phase, value)
		}
	}
	return m
}

// draw returns the current of each phase, if it can be told. A guess would not do: the
// safety layer takes this off a meter's total, so too much here hides other load.
func (m measurement) draw(r config.Rating) (amps device.Amps, known bool) {
	powerW, hasPower := m.powerW.total()
	sumA, oneA := powerW/r.Volts, m.currentA.whole
	phases := r.Phases
	switch {
	case m.currentA.byPhase():
		return m.currentA.phases, true
	case m.powerW.byPhase():
		for i, w := range m.powerW.phases {
			amps[i] = w / r.Volts
		}
		return amps, true
	case oneA != nil && (r.Phases == 1 || *oneA < idleA):
		return device.Amps{*oneA}, true
	case !hasPower:
		return amps, false
	case r.Phases == 1 || sumA < idleA:
		phases = 1
	case oneA != nil && sumA > 1.5**oneA: // The current is one phase's, so the power counts them.
		phases = min(int(math.Round(sumA / *oneA)), r.Phases)
	case sumA <= 1.1*r.MaxA()*float64(r.Phases-1): // Fewer phases could carry it.
		return amps, false
	}
	for i := range phases {
		amps[i] = sumA / float64(phases)
	}
	return amps, true
}

// lacksPhases reports whether the draw has 0 for a phase that was not measured. Some chargers give only L1, whatever the car uses.
func (m measurement) lacksPhases(r config.Rating) bool {
	q := &m.currentA
	if !q.byPhase() {
		q = &m.powerW
	}
	return q.byPhase() && slices.Contains(q.given[:r.Phases], false)
}
