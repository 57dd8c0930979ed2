package agent

import (
	"context"
	"math"
	"reflect"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/device/simulated"
)

// inverterSlot is the device driver of a solar plant or a battery.
type inverterSlot struct {
	job
	spec   inverterSpec
	driver device.Inverter
	// rested takes the answer to the set point that is written at the end.
	rested chan error
}

const (
	// restID is above that of any set point of the core's.
	restID = math.MaxUint64
	// restWithin is how long an agent that is stopped waits for its battery to rest.
	restWithin = 3 * time.Second
)

// inverterSpec is all that an inverter's device driver is made from. Only a simulated one needs more than the device.
type inverterSpec struct {
	device   *config.Inverter
	solar    *config.Solar
	battery  *config.Battery
	timeZone string
}

func inverterSpecOf(cfg *config.Site) inverterSpec {
	if cfg.Inverter != nil || cfg.Seat.Plant == nil {
		return inverterSpec{device: cfg.Inverter}
	}
	return inverterSpec{solar: cfg.Solar, battery: cfg.Battery, timeZone: cfg.TimeZone}
}

// startInverter keeps the device driver that runs, unless its config has changed.
func (s *liveSite) startInverter(now time.Time) {
	slot, cfg, env := &s.inverter, s.cfg.Site, s.env()
	spec := inverterSpecOf(cfg)
	if reflect.DeepEqual(spec, slot.spec) {
		return
	}
	s.stopInverter()
	rested := make(chan error, 1)
	slot.spec, slot.driver, slot.err, slot.rested = spec, nil, nil, rested
	if cfg.Seat.Plant == nil {
		return
	}
	s.Inverter(now, device.InverterStatus{})
	slot.start(s.runner, "the inverter's driver", func(ctx context.Context) error {
		inverter, err := newInverter(cfg, env)
		if err != nil {
			return err
		}
		o := &inverterObserver{site: s, ctx: ctx, driver: inverter, rested: rested}
		defer o.Status(device.InverterStatus{})
		return inverter.Run(ctx, o)
	})
}

// stopInverter first rests a battery whose set point would last.
func (s *liveSite) stopInverter() {
	slot := &s.inverter
	defer slot.stop()
	if d := slot.spec.device; d == nil || !d.Battery || d.Traits.Reverts || slot.driver == nil || s.standsBy() {
		return
	}
	slot.driver.Write(device.SetPoint{ID: restID})
	var err error
	select {
	case err = <-slot.rested:
	case <-time.After(restWithin):
		err = context.DeadlineExceeded
	}
	if err != nil {
		s.runner.options.Logger.Warn("the battery has not confirmed that it rests, and may go on as it was", "error", err)
	}
}

func newInverter(cfg *config.Site, env driver.Env) (device.Inverter, error) {
	if cfg.Inverter == nil {
		return simulated.NewInverterDriver(cfg), nil
	}
	return driver.NewInverter(cfg.Inverter, env)
}

// WriteSetPoint implements site.Outputs.
func (s *liveSite) WriteSetPoint(setPoint device.SetPoint) {
	if s.inverter.driver != nil && !s.standsBy() {
		s.inverter.driver.Write(setPoint)
	}
}

// inverterObserver carries a device driver's reports into the loop. Only the latest status matters.
type inverterObserver struct {
	site   *liveSite
	ctx    context.Context
	driver device.Inverter
	rested chan<- error

	mu     sync.Mutex
	latest device.InverterStatus
	posted bool
}

func (o *inverterObserver) Status(s device.InverterStatus) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.latest = s
	if !o.posted {
		o.posted = o.site.runner.post(o.deliver)
	}
}

func (o *inverterObserver) deliver(now time.Time) {
	o.mu.Lock()
	s := o.latest
	o.posted = false
	o.mu.Unlock()
	if o.ctx.Err() != nil {
		return
	}
	slot := &o.site.inverter
	slot.driver = o.driver
	if s.Online {
		slot.err = nil
	}
	o.site.Inverter(now, s)
}

func (o *inverterObserver) Written(id uint64, err error) {
	if id == restID {
		o.rested <- err
		return
	}
	o.site.runner.post(func(now time.Time) {
		if o.ctx.Err() == nil {
			o.site.Written(now, id, err)
		}
	})
}
