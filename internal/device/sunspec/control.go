package sunspec

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// control is one way to give a device a set point.
type control struct {
	// output takes the set point, in per cent of full power unless inWatts. input takes its negative, and is the next register.
	output  point
	input   *point
	inWatts bool
	// fullPower is the control's own 100%, where that is not the inverter's.
	fullPower *point
	enable    setting
	// modes are written where the device implements them.
	modes []setting
	// timer counts seconds, and 0 is no timer. When it ends, the device goes to fallback if keepEnabled
	// is 1. Without a fallback, it does what it does with no set point.
	timer       point
	fallback    *point
	keepEnabled point
}

func (c *control) usable(b block) bool {
	return b.has(c.output) && b.has(c.enable.point) && (c.input == nil || b.has(*c.input)) && (c.fullPower == nil || b.has(*c.fullPower))
}

func (c *control) hasFallback(b block) bool {
	return c.fallback != nil && b.has(*c.fallback) && b.has(c.keepEnabled)
}

// Order is a set point as it was written.
type Order struct {
	// Problem says why the device was given less than the set point, or is empty.
	Problem string
	// outputs may be rounded by the device, by up to slack counts. exact are the other settings that it must hold.
	outputs, exact []setting
	slack          float64
	timer          *setting
}

// CheckControl fails for a device that takes no set point.
func (d *Device) CheckControl() error {
	switch {
	case d.control != nil:
		return nil
	case d.config.Battery:
		return errors.New("the battery takes no set point: it implements neither WSet or WSetPct of model 704, nor the rates of model 124")
	}
	return errors.New("the plant takes no limit: it implements WMaxLimPct in neither model 704 nor model 123. Say measureOnly: true")
}

// readControl reads the control's model.
func (d *Device) readControl() (block, error) {
	if err := d.CheckControl(); err != nil {
		return nil, err
	}
	r := d.newReader()
	b := r.block(d.control.output.model)
	if r.err == nil && !d.control.usable(b) {
		return nil, fmt.Errorf("%v has no value", d.control.output)
	}
	return b, r.err
}

// Set writes an output that gives way to the fallback after some seconds, or with 0 seconds never.
// A device that cannot revert like that gets, for good, an output that is within both.
func (d *Device) Set(outputKW, fallbackKW float64, seconds int) (Order, error) {
	b, err := d.readControl()
	if err != nil {
		return Order{}, err
	}
	c := d.control
	var order Order
	if seconds > 0 {
		order.Problem = d.whyNoRevert(b, fallbackKW)
	}
	if order.Problem != "" {
		outputKW, seconds = min(max(outputKW, 0), fallbackKW), 0
	}
	fullKW := d.fullKW(b)
	set := func(p point, kW float64) setting {
		if c.inWatts {
			return b.set(p, kW*1000)
		}
		return b.set(p, min(max(100*kW/fullKW, -100), 100))
	}
	order.outputs, order.slack = []setting{set(c.output, outputKW)}, set(c.output, fullKW/100).raw
	if c.input != nil {
		order.outputs = append(order.outputs, set(*c.input, -outputKW))
	}
	modes := slices.DeleteFunc(slices.Clone(c.modes), func(s setting) bool { return !b.has(s.point) })
	if seconds > 0 && c.hasFallback(b) {
		modes = append(modes, set(*c.fallback, fallbackKW), setting{c.keepEnabled, 1})
	}
	order.exact = append(slices.Clone(modes), c.enable)
	if b.has(c.timer) {
		order.timer = new(b.set(c.timer, float64(seconds)))
	}
	return order, d.writeAll(c.requests(b, modes, order))
}

func (d *Device) fullKW(b block) float64 {
	statedKW := d.FullKW
	if d.control.fullPower != nil {
		watts, _ := b.value(*d.control.fullPower)
		statedKW = watts / 1000
	}
	return cmp.Or(statedKW, d.config.MaxKW)
}

func (d *Device) whyNoRevert(b block, fallbackKW float64) string {
	const advice = ", so it is kept within its fallback. Remove reverts: true"
	switch c := d.control; {
	case !b.has(c.timer):
		return fmt.Sprintf("the device does not implement %v%s", c.timer, advice)
	case !c.hasFallback(b) && !d.config.Battery && fallbackKW < d.config.MaxKW:
		return fmt.Sprintf("%v lifts the limit altogether%s", c.timer, advice)
	}
	return ""
}

// requests orders the writes, so that stopping after any of them leaves no output in force for longer
// than it was meant to be. Where a timer runs, the new output goes first, or the old one would get the new
// time. Where none does, the timer goes first. Enabling comes last, since some devices act only on that.
func (c *control) requests(b block, modes []setting, order Order) [][]setting {
	var requests [][]setting
	for _, mode := range modes {
		if !b.holds(mode, 0) {
			requests = append(requests, []setting{mode})
		}
	}
	switch running, _ := b.raw(c.timer); {
	case order.timer == nil || running == 0 && order.timer.raw == 0:
		requests = append(requests, order.outputs)
	case running > 0:
		requests = append(requests, order.outputs, []setting{*order.timer})
	default:
		requests = append(requests, []setting{*order.timer}, order.outputs)
	}
	return append(requests, []setting{c.enable})
}

// writeAll makes a request of each list of settings, whose registers follow one another.
func (d *Device) writeAll(requests [][]setting) error {
	for _, request := range requests {
		var words []uint16
		for _, s := range request {
			words = append(words, s.words()...)
		}
		first := request[0].point
		model, found := d.newReader().find(first.model)
		if !found {
			return fmt.Errorf("the device has no model %d", first.model)
		}
		if err := d.registers.Write(uint16(model.address+first.offset), words); err != nil {
			return fmt.Errorf("writing %v: %w", first, err)
		}
	}
	return nil
}

// Differs reads the control, and says where it is not as the order left it. It returns "" if it is.
func (d *Device) Differs(o Order) (string, error) {
	b, err := d.readControl()
	if err != nil {
		return "", err
	}
	for i, s := range slices.Concat(o.outputs, o.exact) {
		if isOutput := i < len(o.outputs); !b.holds(s, 0) && (!isOutput || !b.holds(s, o.slack)) {
			return b.difference(s), nil
		}
	}
	if o.timer != nil {
		// Some devices count down in the timer's own register.
		if left, _ := b.raw(o.timer.point); left > o.timer.raw || left == 0 && o.timer.raw > 0 {
			return b.difference(*o.timer), nil
		}
	}
	return "", nil
}

func (b block) difference(s setting) string {
	raw, _ := b.raw(s.point)
	return fmt.Sprintf("%v holds %.0f, and not %.0f", s.point, raw, s.raw)
}

// Settings are the values of all the points that Set may write.
type Settings struct{ requests [][]setting }

// Save reads the Settings. A device that takes no set point has none.
func (d *Device) Save() (Settings, error) {
	c := d.control
	if c == nil {
		return Settings{}, nil
	}
	b, err := d.readControl()
	if err != nil {
		return Settings{}, err
	}
	groups := [][]point{{c.timer}, {c.output}}
	if c.input != nil {
		groups[1] = append(groups[1], *c.input)
	}
	if c.fallback != nil {
		groups = append(groups, []point{*c.fallback}, []point{c.keepEnabled})
	}
	for _, mode := range c.modes {
		groups = append(groups, []point{mode.point})
	}
	// A value that was not in force must not come into force on the way back.
	position := len(groups)
	if b.holds(setting{c.enable.point, 0}, 0) {
		position = 0
	}
	var saved Settings
	for _, group := range slices.Insert(groups, position, []point{c.enable.point}) {
		var request []setting
		for _, p := range group {
			if raw, ok := b.raw(p); ok {
				request = append(request, setting{p, raw})
			}
		}
		if request != nil {
			saved.requests = append(saved.requests, request)
		}
	}
	return saved, nil
}

// Restore writes the saved settings that have changed, and checks that the device holds them.
func (d *Device) Restore(saved Settings) error {
	if saved.requests == nil {
		return nil
	}
	b, err := d.readControl()
	if err != nil {
		return err
	}
	unchanged := func(request []setting) bool {
		return !slices.ContainsFunc(request, func(s setting) bool { return !b.holds(s, 0) })
	}
	if err := d.writeAll(slices.DeleteFunc(slices.Clone(saved.requests), unchanged)); err != nil {
		return err
	}
	exact := slices.DeleteFunc(slices.Concat(saved.requests...), func(s setting) bool { return s.point == d.control.timer && s.raw > 0 })
	difference, err := d.Differs(Order{exact: exact})
	if difference != "" {
		return errors.New(difference)
	}
	return err
}
