package agent

import (
	"context"
	"fmt"
	"reflect"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/device/simulated"
)

// retryDriverAfter is the pause before a driver that has failed is made anew.
const retryDriverAfter = 5 * time.Second

// job is a driver's goroutine.
type job struct {
	cancel context.CancelFunc
	done   chan struct{}
	// err is why the driver last failed.
	err error
}

// start calls run until the job is stopped, again after each failure: a port may be busy or a
// secret missing for a while.
func (j *job) start(r *runner, what string, run func(context.Context) error) {
	ctx, cancel := context.WithCancel(context.Background())
	j.cancel, j.done, j.err = cancel, make(chan struct{}), nil
	go func(done chan struct{}) {
		defer close(done)
		for ctx.Err() == nil {
			if err := run(ctx); err != nil && ctx.Err() == nil {
				r.post(func(time.Time) { j.err = fmt.Errorf("%s: %w", what, err) })
			}
			select {
			case <-ctx.Done():
			case <-time.After(retryDriverAfter):
			}
		}
	}(j.done)
}

func (j *job) stop() {
	if j.cancel != nil {
		j.cancel()
		<-j.done
	}
}

func (s *liveSite) env() driver.Env {
	o := &s.runner.options
	return driver.Env{Bus: s.bus, ClientID: string(s.cfg.Identity()), SecretsDir: o.SecretsDir, StateDir: o.StateDir, ListenHost: o.ListenHost, Logger: o.Logger}
}

type chargerSlot struct {
	job
	made   chargerSpec
	driver device.Charger
	status device.Status
}

// chargerSpec is all that a charger's driver is made from.
type chargerSpec struct {
	device      *config.Device
	simulated   *config.Simulated
	maxA, volts float64
	phases      int
}

// startCharger keeps the driver that runs, unless its config has changed.
func (s *liveSite) startCharger(now time.Time) {
	slot, cfg, env := &s.charger, s.cfg.Site, s.env()
	was, outlet := slot.made, cfg.Seat.Outlet()
	slot.made = chargerSpec{cfg.Device, cfg.Simulated, outlet.MaxA, outlet.Volts, len(outlet.Phases)}
	if !reflect.DeepEqual(was, slot.made) {
		slot.stop()
		slot.driver, slot.status.Online = nil, false
		if cfg.Device != nil || cfg.Simulated != nil {
			slot.start(s.runner, "the charger's driver", func(ctx context.Context) (err error) {
				var charger device.Charger
				if cfg.Simulated != nil {
					charger = simulated.NewDriver(*cfg.Simulated, outlet)
				} else if charger, err = driver.NewCharger(cfg.Device, env); err != nil {
					return err
				}
				o := &observer{site: s, ctx: ctx, driver: charger}
				defer o.Status(device.Status{})
				return charger.Run(ctx, o)
			})
		}
	}
	s.Charger(now, slot.status)
}

// observer carries a driver's news into the loop. Only its latest status matters.
type observer struct {
	site   *liveSite
	ctx    context.Context
	driver device.Charger

	mu     sync.Mutex
	latest device.Status
	posted bool
	// resets is the driver's count as last seen, since each driver counts from its own start.
	resets uint64
}

func (o *observer) Status(s device.Status) {
	o.mu.Lock()
	defer o.mu.Unlock()
	// The empty status of a driver that has ended must not hide a reset.
	s.Resets = max(s.Resets, o.latest.Resets)
	if o.latest = s; !o.posted {
		o.posted = o.site.runner.post(o.deliver)
	}
}

func (o *observer) deliver(now time.Time) {
	o.mu.Lock()
	s := o.latest
	o.posted = false
	o.mu.Unlock()
	if o.ctx.Err() != nil {
		return
	}
	slot := &o.site.charger
	resets := slot.status.Resets
	if s.Resets != o.resets {
		o.resets = s.Resets
		resets++
	}
	if s.Resets = resets; s.Draw != nil {
		s.Draw = &device.Draw{At: s.Draw.At.Add(-o.site.runner.clock.Offset()), CurrentA: s.Draw.CurrentA}
	}
	if s.Online {
		slot.err = nil
	}
	slot.driver, slot.status = o.driver, s
	o.site.Charger(now, s)
}

func (o *observer) Written(id uint64, err error) {
	o.site.runner.post(func(now time.Time) {
		if o.ctx.Err() == nil {
			o.site.Written(now, id, err)
			o.site.runner.reporter.hurry()
		}
	})
}

// meterSlot is a meter that this agent reads.
type meterSlot struct {
	job
	device config.MeterDevice
}

func (s *liveSite) startMeters() {
	old, env := s.meters, s.env()
	s.meters = map[string]*meterSlot{}
	for i := range s.cfg.Site.Meters {
		m := &s.cfg.Site.Meters[i]
		if m.Device == nil {
			continue
		}
		slot := old[m.Circuit]
		if slot != nil && reflect.DeepEqual(&slot.device, m.Device) {
			delete(old, m.Circuit)
		} else {
			slot = &meterSlot{device: *m.Device}
			slot.start(s.runner, "the meter of circuit "+m.Circuit, func(ctx context.Context) error {
				meter, err := driver.NewMeter(*m.Device, env)
				if err != nil {
					return err
				}
				return meter.Run(ctx, func(r device.Reading) { s.runner.post(func(now time.Time) { s.read(now, m.Circuit, slot, r) }) })
			})
		}
		s.meters[m.Circuit] = slot
	}
	for _, slot := range old {
		// Waiting for a meter that is out of reach would hold up the limits.
		slot.cancel()
	}
}

// read hands a reading to the core, unless its meter has been replaced meanwhile.
func (s *liveSite) read(now time.Time, circuit string, slot *meterSlot, r device.Reading) {
	if s.closed || s.meters[circuit] != slot {
		return
	}
	r.At, slot.err = r.At.Add(-s.runner.clock.Offset()), nil
	s.Reading(now, circuit, r)
}
