package replay

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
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
	truth                series.Horizon
	prices, exportPrices []float64
	loads                map[string]load // by circuit
	// root is the load of the circuit that has no parent.
	root     load
	rootName string
	// plants lists the solar plants and batteries. sunKW is by agent, and nil for all but solar plants.
	plants []int
	sunKW  [][]float64
	// feeds are whole, future and all.
	feeds []*config.Feed
}

func newData(o *Options, end time.Time) (*data, error) {
	spec := o.Network.Spec.Charging
	d := &data{options: o, loads: map[string]load{}, truth: compile.Horizon(spec)}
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
	price := o.Configs[0].Site.Price
	d.prices, err = d.actual(price, d.feed(price.Feed))
	if err != nil {
		return nil, fmt.Errorf("spec.charging.price: %w", err)
	}
	for k, circuit := range spec.Circuits {
		d.loads[circuit.Name], err = d.loadOf(&circuit)
		if err != nil {
			return nil, fmt.Errorf("spec.charging.circuits[%d].baseLoad: %w", k, err)
		}
		if circuit.Parent == "" {
			d.root, d.rootName = d.loads[circuit.Name], circuit.Name
		}
	}
	return d, d.readPlants()
}

func (d *data) feed(name string) *config.Feed {
	if k := slices.IndexFunc(d.feeds, func(f *config.Feed) bool { return f.Name == name }); k >= 0 {
		return d.feeds[k]
	}
	return nil
}

// actual returns a value in each slot of the truth, from feed unless that is nil. Of several days of samples, it takes the mean.
func (d *data) actual(f config.Forecast, feed *config.Feed) ([]float64, error) {
	slots := site.FromDays(make([]series.Draws, d.truth.Slots), f.Days, d.truth)
	if feed != nil {
		recorded := *feed
		recorded.HistoryDays = 0
		slots = recorded.Outlook(feed.Series, d.truth)
	}
	values := make([]float64, len(slots))
	for t, draws := range slots {
		var known bool
		values[t], known = draws.Mean()
		if !known && feed != nil {
			return nil, fmt.Errorf("the data of signal %q do not cover %s", feed.Name, d.truth.SlotStart(t).In(d.truth.Zone).Format(time.RFC3339))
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

// withoutFuture returns the configs with nothing of the future in them.
func (d *data) withoutFuture(now time.Time) []config.Agent {
	configs := slices.Clone(d.options.Configs)
	for i := range configs {
		configs[i].Feeds = slices.Clone(configs[i].Feeds)
		for k := range configs[i].Feeds {
			f := &configs[i].Feeds[k]
			f.Series = d.known(f, now)
		}
		if own := *configs[i].Site; own.History != nil {
			past := slices.DeleteFunc(slices.Clone(own.History.Stays), func(s config.PastStay) bool { return s.Departure.After(now) })
			own.History = &config.History{Weeks: own.History.Weeks, Stays: past}
			configs[i].Site = &own
		}
	}
	return configs
}

// play books the changes of load and sun, and the publication of prices.
func (d *data) play(r *run, end time.Time) {
	w, spec := r.world, d.options.Network.Spec
	if spec.Charging.GridCap != nil {
		w.SetCap(math.Inf(1))
	}
	for t := range d.truth.Slots {
		for _, circuit := range spec.Charging.Circuits {
			load := d.loads[circuit.Name]
			kW, currentA := load.powerKW[t], load.eachPhaseA[t]
			set := func() {
				w.SetLoad(circuit.Name, kW, device.Amps{currentA, currentA, currentA})
				r.onChange()
			}
			if t == 0 {
				set()
			} else if kW != load.powerKW[t-1] {
				w.At(d.truth.SlotStart(t), set)
			}
		}
	}
	d.playSun(r)
	own := d.options.Configs[0].Site
	local := d.options.From.In(d.truth.Zone)
	for at := time.Date(local.Year(), local.Month(), local.Day(), publishedAt, 0, 0, 0, d.truth.Zone); at.Before(end); at = at.AddDate(0, 0, 1) {
		for _, f := range d.feeds {
			// Agents record loads and sun for themselves.
			if f.Name == own.Price.Feed || (own.Grid != nil && f.Name == own.Grid.ExportPrice.Feed) || f.PublishedAhead {
				w.At(at, func() { w.Publish(f.Name, d.known(f, w.Now())) })
			}
		}
	}
}
