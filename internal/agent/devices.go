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

// retryDriverAfter is the pause before a device driver that has failed is made anew.
const retryDriverAfter = 5 * time.Second

// job is a device driver's goroutine.
type job struct {
	cancel context.CancelFunc
	done   chan struct{}
	// err is why the device driver last failed.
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
	return driver.Env{
		Bus: s.bus, ClientID: string(s.cfg.Identity()), SecretsDir: o.SecretsDir, StateDir: o.StateDir, Moved: o.Inheritances != nil,
		ListenHost: o.ListenHost, Ports: o.Ports, Logger: o.Logger,
	}
}

type chargerSlot struct {
	job
	spec   chargerSpec
	driver device.Charger
}

// chargerSpec is all that a charger's device driver is made from.
type chargerSpec struct {
	device      *config.Device
	simulated   *config.Simulated
	maxA, volts float64
	phases      int
}

// startCharger keeps the device driver that runs, unless its config has changed.
func (s *liveSite) startCharger(now time.Time) {
	slot, cfg, env := &s.charger, s.cfg.Site, s.env()
	was, outlet := slot.spec, cfg.Seat.Outlet()
	slot.spec = chargerSpec{cfg.Device, cfg.Simulated, outlet.MaxA, outlet.Volts, len(outlet.Phases)}
	if !reflect.DeepEqual(was, slot.spec) {
		slot.stop()
		slot.driver = nil
		s.DeviceDriverReplaced()
		if cfg.Device != nil || cfg.Simulated != nil {
			slot.start(s.runner, "the charger's driver", func(ctx context.Context) error {
				charger, err := s.runner.options.newCharger(cfg, env)
				if err != nil {
					return err
				}
				o := &observer{site: s, ctx: ctx, driver: charger}
				defer o.Status(device.Status{})
				return charger.Run(ctx, o)
			})
		}
	}
	s.RepeatCharger(now)
}

func (o *Options) newCharger(cfg *config.Site, env driver.Env) (device.Charger, error) {
	if cfg.Simulated != nil && o.NewSimulated != nil {
		return o.NewSimulated(cfg), nil
	}
	if cfg.Simulated != nil {
		return simulated.NewDriver(*cfg.Simulated, cfg.Seat.Outlet()), nil
	}
	return driver.NewCharger(cfg.Device, env)
}

// observer carries a device driver's reports into the loop. Of each session, only the latest status matters.
type observer struct {
	site   *liveSite
	ctx    context.Context
	driver device.Charger

	mu     sync.Mutex
	latest device.Status
	// final holds the last status of each session that has ended since the last delivery.
	final  []device.Status
	posted bool
	// delivered is set once the core has had a status from this device driver. Only the loop uses it.
	delivered bool
}

func (o *observer) Status(s device.Status) {
	o.mu.Lock()
	defer o.mu.Unlock()
	// The empty status of a device driver that has ended must not hide a reset.
	s.Resets = max(s.Resets, o.latest.Resets)
	if o.posted && o.latest.Session != "" && o.latest.Session != s.Session {
		o.final = append(o.final, o.latest)
	}
	o.latest = s
	if !o.posted {
		o.posted = o.site.runner.post(o.deliver)
	}
}

func (o *observer) deliver(now time.Time) {
	o.mu.Lock()
	s, final := o.latest, o.final
	o.posted, o.final = false, nil
	o.mu.Unlock()
	if o.ctx.Err() != nil {
		return
	}
	slot := &o.site.charger
	if !o.delivered {
		o.delivered = true
		o.site.DeviceDriverReplaced()
	}
	if s.Online {
		slot.err = nil
	}
	slot.driver = o.driver
	if s.Online {
		o.site.takeCharge(now)
	}
	for _, status := range append(final, s) {
		o.site.record(now, &status)
		o.site.Charger(now, status)
	}
}

func (o *observer) Written(id uint64, err error) {
	o.site.runner.post(func(now time.Time) {
		if o.ctx.Err() == nil {
			o.site.Written(now, id, err)
			o.site.runner.reporter.reportNow()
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
	slot.err = nil
	s.Reading(now, circuit, r)
}
