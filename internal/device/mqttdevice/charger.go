package mqttdevice

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

const tickInterval = 250 * time.Millisecond

// Charger is a device.Charger.
type Charger struct {
	config config.MQTTCharger
	rating config.Rating
	dial   Dial
	file   store.File[session] // with no path, nothing is stored
	log    *slog.Logger

	pending atomic.Pointer[write]
	wake    chan struct{}
}

// NewCharger returns a driver that keeps the car's session in stateFile, if that is given.
func NewCharger(c config.MQTTCharger, rating config.Rating, dial Dial, stateFile string, log *slog.Logger) *Charger {
	return &Charger{
		config: c, rating: rating, dial: dial, log: log,
		file: store.File[session]{Path: stateFile, Version: 1}, wake: make(chan struct{}, 1),
	}
}

// Write implements device.Charger. A write that a later one overtakes gets no answer.
func (c *Charger) Write(s device.Schedule) {
	c.pending.Store(&write{schedule: s, at: time.Now()})
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Run implements device.Charger.
func (c *Charger) Run(ctx context.Context, o device.Observer) error {
	line, err := c.dial()
	if err != nil {
		return err
	}
	defer line.Close()
	saved := c.load()
	m := &machine{config: &c.config, rating: c.rating, publish: line.Publish, written: o.Written, session: saved}
	tick := time.NewTicker(tickInterval)
	defer tick.Stop()
	var reported *device.Status
	for {
		if m.final != nil {
			o.Status(*m.final)
			m.final = nil
		}
		if status := m.status(time.Now()); reported == nil || status != *reported {
			reported = &status
			o.Status(status)
		}
		if m.session.Name != saved.Name || m.session.Energy.KWh-saved.Energy.KWh >= 1 {
			saved = m.session
			c.save(saved)
		}
		select {
		case <-ctx.Done():
			return nil
		case message := <-line.Inbox():
			m.receive(message, time.Now())
		case <-c.wake:
			if w := c.pending.Swap(nil); w != nil {
				m.write(*w, time.Now())
			}
		case <-tick.C:
			m.tick(time.Now())
		}
	}
}

// load matters for chargers that say only once that a car has plugged in.
func (c *Charger) load() session {
	if c.file.Path == "" {
		return session{}
	}
	s, _, err := c.file.Load()
	if err != nil {
		c.log.Error("the charger's session is lost", "error", err)
	}
	return s
}

func (c *Charger) save(s session) {
	if c.file.Path == "" {
		return
	}
	if err := c.file.Save(s); err != nil {
		c.log.Error("cannot store the charger's session", "error", err)
	}
}
