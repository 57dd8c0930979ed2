package replay

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/series"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/wiring"
)

const (
	// grain is the time for which prices and loads are taken to be constant.
	grain = 5 * time.Minute
	// publishedAt is the local hour at which the next day's prices appear.
	publishedAt = 13
)

// data is what really happened to prices and loads, and what the agents may know of it when.
type data struct {
	options *Options
	// truth runs from before the warm-up to the end.
	truth  series.Horizon
	prices []float64
	loads  map[string][]float64 // by circuit, in kW
	// feeds are whole, future and all.
	feeds []*config.Feed
}

func newData(o *Options, end time.Time) (*data, error) {
	spec := o.Network.Spec.Charging
	d := &data{options: o, loads: map[string][]float64{}, truth: compile.Horizon(spec)}
	d.truth.Start, d.truth.Slot = o.From.Truncate(grain), grain
	d.truth.Slots = int((end.Sub(d.truth.Start) + grain - 1) / grain)
	for i := range o.Configs {
		for k, f := range o.Configs[i].Feeds {
			if d.feed(f.Name) == nil {
				d.feeds = append(d.feeds, &o.Configs[i].Feeds[k])
			}
		}
	}
	var err error
	if d.prices, err = d.actual(&o.Configs[0].Site.Price); err != nil {
		return nil, fmt.Errorf("spec.charging.price: %w", err)
	}
	for k, circuit := range spec.Circuits {
		load := d.loadOf(&circuit)
		if d.loads[circuit.Name], err = d.actual(&load); err != nil {
			return nil, fmt.Errorf("spec.charging.circuits[%d].baseLoad: %w", k, err)
		}
	}
	return d, nil
}

func (d *data) feed(name string) *config.Feed {
	if k := slices.IndexFunc(d.feeds, func(f *config.Feed) bool { return f.Name == name }); k >= 0 {
		return d.feeds[k]
	}
	return nil
}

// loadOf finds a circuit's baseLoad in the configs. With none, the circuit carries its worst load.
func (d *data) loadOf(circuit *v1alpha1.Circuit) config.Forecast {
	if circuit.BaseLoad == nil && circuit.Meter == nil && circuit.WorstLoadKW != nil {
		return config.Forecast{Constant: *circuit.WorstLoadKW}
	}
	if circuit.BaseLoad != nil && circuit.BaseLoad.Mean != nil {
		return config.Forecast{Constant: *circuit.BaseLoad.Mean}
	}
	for i := range d.options.Configs {
		s := d.options.Configs[i].Site
		for r, route := range s.Seat.Routes {
			if load := s.Rails[r].Load; s.Seat.Site.Rails[route.Rail].Circuit == circuit.Name && (load.Feed != "" || load.Days != nil) {
				return load
			}
		}
	}
	return config.Forecast{}
}

// actual returns a value in each slot of the truth. Of several days of samples, it takes the mean.
func (d *data) actual(f *config.Forecast) ([]float64, error) {
	slots := site.FromDays(make([]series.Draws, d.truth.Slots), f.Days, d.truth)
	if feed := d.feed(f.Feed); feed != nil {
		recorded := *feed
		recorded.HistoryDays = 0
		slots = recorded.Outlook(feed.Series, d.truth)
	}
	values := make([]float64, len(slots))
	for t, draws := range slots {
		var known bool
		if values[t], known = draws.Mean(); !known && f.Feed != "" {
			return nil, fmt.Errorf("the data of signal %q do not cover %s", f.Feed, d.truth.SlotStart(t).In(d.truth.Zone).Format(time.RFC3339))
		} else if !known {
			values[t] = f.Constant
		}
	}
	return values, nil
}

// slot returns the slot of the truth that holds t.
func (d *data) slot(t time.Time) int {
	return min(max(0, int(t.Sub(d.truth.Start)/grain)), d.truth.Slots-1)
}

// known returns the part of a feed that has appeared by now.
func (d *data) known(f *config.Feed, now time.Time) series.Series {
	until, local := now, now.In(d.truth.Zone)
	if f.PublishedAhead {
		days := 1
		if local.Hour() >= publishedAt {
			days = 2
		}
		until = time.Date(local.Year(), local.Month(), local.Day()+days, 0, 0, 0, 0, d.truth.Zone)
	}
	return f.Series.Between(now.Add(-max(f.Needs(), 30*24*time.Hour)), until)
}

// blinded returns the configs with nothing of the future in them.
func (d *data) blinded(now time.Time) []config.Agent {
	configs := slices.Clone(d.options.Configs)
	for i := range configs {
		configs[i].Feeds = slices.Clone(configs[i].Feeds)
		for k := range configs[i].Feeds {
			f := &configs[i].Feeds[k]
			f.Series = d.known(f, now)
		}
	}
	return configs
}

// play books the changes of load, and the publication of prices.
func (d *data) play(r *run, end time.Time) {
	w, spec := r.world, d.options.Network.Spec
	if spec.Charging.GridCap != nil {
		w.SetCap(math.Inf(1))
	}
	for t := range d.truth.Slots {
		for _, circuit := range spec.Charging.Circuits {
			kW := d.loads[circuit.Name][t]
			set := func() {
				w.SetLoad(circuit.Name, kW, d.amps(&circuit, kW))
				r.onChange()
			}
			if t == 0 {
				set()
			} else if kW != d.loads[circuit.Name][t-1] {
				w.At(d.truth.SlotStart(t), set)
			}
		}
	}
	local := d.options.From.In(d.truth.Zone)
	for at := time.Date(local.Year(), local.Month(), local.Day(), publishedAt, 0, 0, 0, d.truth.Zone); at.Before(end); at = at.AddDate(0, 0, 1) {
		for _, f := range d.feeds {
			// Agents record loads for themselves.
			if f.Name == d.options.Configs[0].Site.Price.Feed || f.PublishedAhead {
				w.At(at, func() { w.Publish(f.Name, d.known(f, w.Now())) })
			}
		}
	}
}

// amps spreads a load evenly over the phases. A circuit that has no meter carries its worst load.
func (d *data) amps(circuit *v1alpha1.Circuit, kW float64) device.Amps {
	each := d.ampsOf(kW)
	if circuit.Meter == nil && circuit.WorstLoadA != nil {
		each = *circuit.WorstLoadA
	}
	return device.Amps{each, each, each}
}

func (d *data) ampsOf(kW float64) float64 {
	return kW * 1000 / 3 / *d.options.Network.Spec.Agents[0].Charger.Volts
}

// headroom returns what a rail truly has for the chargers now.
func (r *run) headroom(rail *wiring.Rail) float64 {
	load := r.data.loads[rail.Circuit][r.data.slot(r.world.Now())]
	if !rail.Metered {
		load = rail.WorstLoad
	} else if rail.Phase > 0 {
		load = r.data.ampsOf(load)
	}
	return max(0, rail.Limit-load)
}
