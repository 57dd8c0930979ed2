package replay

import (
	"errors"
	"fmt"
	"slices"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
)

// readPlants reads the export price, and what each solar plant could have given.
func (d *data) readPlants() (err error) {
	d.exportPrices = make([]float64, d.truth.Slots)
	if grid := d.options.Configs[0].Site.Grid; grid != nil {
		d.exportPrices, err = d.actual(grid.ExportPrice, d.feed(grid.ExportPrice.Feed))
		if err != nil {
			return fmt.Errorf("spec.charging.exportPrice: %w", err)
		}
	}
	d.sunKW = make([][]float64, len(d.options.Configs))
	for i, agent := range d.options.Network.Spec.Agents {
		if agent.Inverter() != nil {
			d.plants = append(d.plants, i)
		}
		if agent.Solar == nil {
			continue
		}
		d.sunKW[i], err = d.sunOf(agent.Solar)
		if err != nil {
			return fmt.Errorf("spec.agents[%d].solar.output: %w", i, err)
		}
	}
	return nil
}

func (d *data) sunOf(solar *v1alpha1.Solar) (kW []float64, err error) {
	var forecast config.Forecast
	var feed *config.Feed
	switch output := solar.Output; {
	case output == nil:
		return nil, errors.New("a replay needs a record of what the plant could give")
	case output.Signal == "":
		forecast.Constant = *output.Mean
	default:
		forecast.Days, feed, err = d.record(output.Signal)
		if err != nil {
			return nil, err
		}
	}
	kW, err = d.actual(forecast, feed)
	if err != nil {
		return nil, err
	}
	return kW, compile.ClipSun(kW, *solar.MaxKW)
}

// playSun books the changes in what each solar plant could give.
func (d *data) playSun(r *run) {
	for i, sunKW := range d.sunKW {
		for t, kW := range sunKW {
			set := func() {
				r.world.SetSun(i, kW)
				r.onChange()
			}
			if t == 0 {
				set()
			} else if kW != sunKW[t-1] {
				r.world.At(d.truth.SlotStart(t), set)
			}
		}
	}
}

// agentsBelow returns the agents below each circuit.
func agentsBelow(spec *v1alpha1.GameNetworkSpec) map[string][]int {
	parents, below := map[string]string{}, map[string][]int{}
	for _, circuit := range spec.Charging.Circuits {
		parents[circuit.Name] = circuit.Parent
	}
	for i := range spec.Agents {
		for name := spec.Agents[i].Circuit(); name != ""; name = parents[name] {
			below[name] = append(below[name], i)
		}
	}
	return below
}

// meteredSunKW returns the solar output that a metered circuit's reading has in it.
func (r *run) meteredSunKW(name string) (kW float64) {
	spec := &r.Network.Spec
	circuit := &spec.Charging.Circuits[slices.IndexFunc(spec.Charging.Circuits, func(c v1alpha1.Circuit) bool { return c.Name == name })]
	if !circuit.MetersPlants() {
		return 0
	}
	for _, i := range r.below[name] {
		kW += r.tally.grid.sunKW[i]
	}
	return kW
}
