package compile

import (
	"slices"

	"gonum.org/v1/gonum/stat"
	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
)

// signal is one of spec.signals, loaded as one quantity.
type signal struct {
	config.Signal
	users []int
}

// value is a v1alpha1.Value with its signal, if it has one, loaded.
type value struct {
	config.Value
	signal *signal
	// feed takes the place of signal where draws come from a trailing window.
	feed *feed
}

// assignTo returns the value for an agent's config, and records that the agent needs the signal.
func (v value) assignTo(agent int) config.Value {
	if v.feed != nil {
		v.feed.assignTo(agent)
	}
	if s := v.signal; s != nil && (len(s.users) == 0 || s.users[len(s.users)-1] != agent) {
		s.users = append(s.users, agent)
	}
	return v.Value
}

func (v value) mean() float64 {
	if v.signal == nil || len(v.signal.Values) == 0 {
		return v.Mean
	}
	return stat.Mean(v.signal.Values, nil)
}

// inSlot returns the equally likely values of one slot.
func (v value) inSlot(t int) series.Draws {
	if v.signal == nil {
		return series.Draws{v.Mean}
	}
	var draws series.Draws
	for row := range slices.Chunk(v.signal.Values, v.signal.Width) {
		draws = append(draws, row[t])
	}
	return draws
}

// means returns the mean of each slot.
func (v value) means(slots int) []float64 {
	means := make([]float64, slots)
	for t := range means {
		means[t], _ = v.inSlot(t).Mean()
	}
	return means
}

// number loads a value of which a draw is one number, as written.
func (c *compiler) number(v *v1alpha1.Value) value {
	if v != nil && v.Signal != "" {
		_, source := c.source(v.Signal)
		if _, _, sampling := source.Series(); sampling.WindowHours != nil {
			c.live = true
			return value{Value: config.Value{Signal: v.Signal}, feed: c.feed(v.Signal, signals.AsWritten)}
		}
	}
	return c.value(v, signals.AsWritten, 1, func(path *field.Path, source v1alpha1.Signal) []float64 {
		data, _ := c.load(path, source, signals.AsWritten)
		return data.Values()
	})
}

// profile loads a value of which a draw has a number for each slot.
func (c *compiler) profile(v *v1alpha1.Value, quantity signals.Quantity, h series.Horizon) value {
	return c.value(v, quantity, h.Slots, func(path *field.Path, source v1alpha1.Signal) []float64 {
		return slices.Concat(c.scenarios(path, source, quantity, h)...)
	})
}

// scenarios loads a signal as a row for each scenario, with a number for each slot.
func (c *compiler) scenarios(path *field.Path, source v1alpha1.Signal, quantity signals.Quantity, h series.Horizon) [][]float64 {
	data, ok := c.load(path, source, quantity)
	if !ok {
		return nil
	}
	rows, err := data.Scenarios(h)
	if err != nil {
		c.refuse(path, source.Name, "%v", err)
	}
	return rows
}

// configName names a signal in the configs. One signal might serve as both a price and a load, in different units.
func configName(signal string, quantity signals.Quantity) string {
	if quantity == signals.PowerKW {
		return signal + "/kW"
	}
	return signal
}

func (c *compiler) load(path *field.Path, source v1alpha1.Signal, quantity signals.Quantity) (signals.Data, bool) {
	data, err := c.loader.Load(path, source, quantity)
	if err != nil {
		c.errs = append(c.errs, err)
	}
	return data, err == nil
}

// source returns the entry of spec.signals with the given name, which validation has found.
func (c *compiler) source(name string) (*field.Path, v1alpha1.Signal) {
	i := slices.IndexFunc(c.spec.Signals, func(s v1alpha1.Signal) bool { return s.Name == name })
	return specPath.Child("signals").Index(i), c.spec.Signals[i]
}

func (c *compiler) value(v *v1alpha1.Value, quantity signals.Quantity, width int, read func(*field.Path, v1alpha1.Signal) []float64) value {
	switch {
	case v == nil:
		return value{}
	case v.Signal == "":
		return value{Value: config.Value{Mean: ptr.Deref(v.Mean, 0), StdDev: v.StdDev}}
	}
	name := configName(v.Signal, quantity)
	i := slices.IndexFunc(c.signals, func(s *signal) bool { return s.Name == name })
	if i < 0 {
		i = len(c.signals)
		c.signals = append(c.signals, &signal{Signal: config.Signal{Name: name, Width: width, Values: read(c.source(v.Signal))}})
	}
	return value{Value: config.Value{Signal: name}, signal: c.signals[i]}
}
