package replay

import (
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// load is what a circuit carries apart from its agents, in each slot of the truth.
type load struct{ powerKW, eachPhaseA []float64 }

// loadOf returns a circuit's baseLoad, spread evenly over the phases. What has no record is at its worst.
func (d *data) loadOf(circuit *v1alpha1.Circuit) (l load, err error) {
	kWPerA := 3 * d.options.Network.Spec.Volts() / 1000
	var forecast config.Forecast
	var feed *config.Feed
	switch base := circuit.BaseLoad; {
	case base != nil && base.Signal != "":
		forecast.Days, feed, err = d.record(base.Signal)
		if err != nil {
			return l, err
		}
	case base != nil:
		if base.Mean != nil {
			forecast.Constant = *base.Mean
		}
	case circuit.WorstLoadKW != nil:
		forecast.Constant = *circuit.WorstLoadKW
	case circuit.WorstLoadA != nil:
		forecast.Constant = *circuit.WorstLoadA * kWPerA
	case circuit.Meter != nil:
		return l, errors.New("a replay cannot read the meter, so it needs a record of the load, or a worst load")
	}
	l.powerKW, err = d.actual(forecast, feed)
	if err != nil {
		return l, err
	}
	for _, kW := range l.powerKW {
		currentA := kW / kWPerA
		// Only a meter tells the agents of a current.
		if circuit.WorstLoadA != nil && (circuit.Meter == nil || circuit.BaseLoad == nil) {
			currentA = *circuit.WorstLoadA
		}
		l.eachPhaseA = append(l.eachPhaseA, currentA)
	}
	return l, nil
}

// record reads a signal as a load: either days of samples, or a feed. The configs have only those that an agent plans with.
func (d *data) record(name string) (days [][]float64, feed *config.Feed, err error) {
	all := d.options.Network.Spec.Signals
	k := slices.IndexFunc(all, func(s v1alpha1.Signal) bool { return s.Name == name })
	signal, fault := d.options.Signals.Load(field.NewPath("spec", "signals").Index(k), all[k], signals.PowerKW)
	switch {
	case fault != nil:
		return nil, nil, fault
	case signal.Samples != nil:
		return signal.Samples, nil, nil
	}
	signal.Name = name
	return nil, &signal.Feed, nil
}

// headroom returns what a rail truly has for the chargers now. On a phase it leaves the sun out.
func (r *run) headroom(rail *wiring.Rail) float64 {
	load, slot := r.data.loads[rail.Circuit], r.data.slot(r.world.Now())
	switch {
	case !rail.Metered:
		return max(0, rail.Limit-rail.WorstLoad)
	case rail.Phase > 0:
		return max(0, rail.Limit-load.eachPhaseA[slot])
	}
	return max(0, rail.Limit-load.powerKW[slot]+r.meteredSunKW(rail.Circuit))
}
