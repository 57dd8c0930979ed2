package simulated

import (
	"context"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// WriteDelay is how long the charger takes over a write.
	WriteDelay = 500 * time.Millisecond
	// measureEvery is how often it reports while a car is there.
	measureEvery = 2 * time.Second
)

// Driver is a device.Charger to which one car comes again and again.
type Driver struct {
	config config.Simulated
	outlet *wiring.Outlet
	writes chan device.Schedule
}

// NewDriver returns a Driver, which may be run once.
func NewDriver(cfg config.Simulated, outlet *wiring.Outlet) *Driver {
	return &Driver{config: cfg, outlet: outlet, writes: make(chan device.Schedule, 4)}
}

// Write implements device.Charger.
func (d *Driver) Write(s device.Schedule) {
	select {
	case d.writes <- s:
	default:
	}
}

// Run implements device.Charger.
func (d *Driver) Run(ctx context.Context, o device.Observer) error {
	began := time.Now()
	charger, away := NewCharger(began, d.outlet), time.Duration(d.config.AfterSeconds)*time.Second
	// Unlike a real charger this one dies with its agent, so it must not come back at full power.
	charger.Apply(device.Schedule{Steps: []device.Step{{From: began}}}, "")
	arrival := began.Add(away)
	ticker := time.NewTicker(measureEvery)
	defer ticker.Stop()
	for {
		now := time.Now()
		charger.Advance(now)
		switch car := charger.Car(); {
		case car != nil && !now.Before(car.Departure):
			charger.Unplug()
			arrival = now.Add(away)
		case car == nil && d.config.EnergyKWh > 0 && !now.Before(arrival):
			departure := now.Add(time.Duration(d.config.StayHours * float64(time.Hour))).Round(time.Second)
			charger.Plug(Car{EnergyKWh: d.config.EnergyKWh, Departure: departure, Phases: d.config.Phases, Declares: true})
		}
		status := charger.Status()
		if status.Session != "" {
			status.Session = fmt.Sprintf("%d-%s", began.Unix(), status.Session)
		}
		o.Status(status)

		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		case s := <-d.writes:
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(WriteDelay):
			}
			charger.Advance(time.Now())
			charger.Apply(s, charger.Session())
			o.Written(s.ID, nil)
		}
	}
}
