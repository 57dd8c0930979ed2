package mqttdevice

import (
	"context"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// Inverter is a device.Inverter.
type Inverter struct {
	config config.Inverter
	dial   Dial

	pending atomic.Pointer[setPointWrite]
	wake    chan struct{}
	shownKW atomic.Pointer[float64]
}

// NewInverter returns the driver of an inverter whose config has MQTT.
func NewInverter(c config.Inverter, dial Dial) *Inverter {
	return &Inverter{config: c, dial: dial, wake: make(chan struct{}, 1)}
}

// Write implements device.Inverter.
func (i *Inverter) Write(s device.SetPoint) {
	i.pending.Store(&setPointWrite{s, time.Now()})
	select {
	case i.wake <- struct{}{}:
	default:
	}
}

// SetPointKW returns the set point that the device last showed, or nil if it shows none.
func (i *Inverter) SetPointKW() *float64 { return i.shownKW.Load() }

// Run implements device.Inverter.
func (i *Inverter) Run(ctx context.Context, o device.InverterObserver) error {
	line, err := i.dial()
	if err != nil {
		return err
	}
	defer line.Close()
	m := &inverterMachine{config: &i.config, publish: line.Publish, written: o.Written}
	tick := time.NewTicker(tickInterval)
	defer tick.Stop()
	var reported *device.InverterStatus
	for {
		i.shownKW.Store(m.shownKW)
		if status := m.status(time.Now()); reported == nil || status != *reported {
			reported = &status
			o.Status(status)
		}
		select {
		case <-ctx.Done():
			return nil
		case message := <-line.Inbox():
			m.receive(message, time.Now())
		case <-i.wake:
			if w := i.pending.Swap(nil); w != nil {
				m.write(*w, time.Now())
			}
		case <-tick.C:
			m.tick(time.Now())
		}
	}
}
