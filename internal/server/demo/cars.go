package demo

import (
	"context"
	"errors"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// resident is a made-up person, whose car comes to one bay again and again. One without a name is a guest.
type resident struct {
	name, card string
	// The car first comes after so long, stays, and is then away for a while.
	after, stay, away time.Duration
	// It takes kWh in all. The first time it has had hadKWh already.
	kWh, hadKWh float64
	// declares is true if the car tells the charger its need and departure.
	declares bool
}

// residents has one for each bay. The first says nothing, so that its driver's page has all to set.
var residents = []resident{
	{name: "Anna Beispiel", card: "04A1B2C3", stay: 20 * time.Hour, away: time.Minute, kWh: 48, hadKWh: 6.4},
	{name: "Ben Muster", card: "04D4E5F6", stay: 2 * time.Hour, away: 5 * time.Minute, kWh: 32, hadKWh: 12.5, declares: true},
	{name: "Clara Probe", card: "0417A8B9", stay: 22 * time.Hour, away: 5 * time.Minute, kWh: 14, hadKWh: 5.2, declares: true},
	{name: "Deniz Örnek", card: "042C3D4E", after: 40 * time.Second, stay: 4 * time.Minute, away: 2 * time.Minute, kWh: 20},
	{name: "Elif Deneme", card: "045F6071", stay: 5 * time.Hour, away: 5 * time.Minute, kWh: 18.5, hadKWh: 18.5},
	{name: "Finn Sample", card: "048293A4", stay: 3 * time.Hour, away: 5 * time.Minute, kWh: 41, hadKWh: 19, declares: true},
	{name: "Greta Exempel", card: "04B5C6D7", stay: 21 * time.Hour, away: 5 * time.Minute, kWh: 22, hadKWh: 9.8, declares: true},
	{name: "Hugo Essai", card: "04E8F90A", after: 3 * time.Minute, stay: 6 * time.Minute, away: 4 * time.Minute, kWh: 25},
	{name: "Ida Esempio", card: "041B2C3D", stay: 90 * time.Minute, away: 5 * time.Minute, kWh: 24, hadKWh: 11, declares: true},
	{name: "Jonas Voorbeeld", card: "044E5F60", after: 10 * time.Minute, stay: 8 * time.Hour, away: 5 * time.Minute, kWh: 30},
	{card: "GUEST-1", stay: time.Minute, away: time.Minute, kWh: 12, hadKWh: 7.5},
	{card: "GUEST-2", after: 15 * time.Second, stay: 3 * time.Minute, away: time.Minute, kWh: 15},
}

// charger is a simulated one with a card reader and a meter, which takes commands.
type charger struct {
	outlet   *wiring.Outlet
	resident *resident
	writes   chan device.Schedule
	stops    chan chan error
}

func newCharger(outlet *wiring.Outlet, r *resident) *charger {
	return &charger{outlet: outlet, resident: r, writes: make(chan device.Schedule, 4), stops: make(chan chan error)}
}

// Write implements device.Charger.
func (c *charger) Write(s device.Schedule) {
	select {
	case c.writes <- s:
	default:
	}
}

// Command implements device.Commander.
func (c *charger) Command(ctx context.Context, command device.Command) error {
	if command.Action != device.Stop {
		return errors.New("the demo's chargers can only stop, which sends the car away")
	}
	result := make(chan error, 1)
	select {
	case c.stops <- result:
		return <-result
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Run implements device.Charger.
func (c *charger) Run(ctx context.Context, o device.Observer) error {
	r, now := c.resident, time.Now()
	physics := simulated.NewCharger(now, c.outlet)
	physics.Apply(device.Schedule{Steps: []device.Step{{From: now}}}, "")
	arrival, hadKWh, meterWh := now.Add(r.after), r.hadKWh, float64(meterNowWh)
	leave := func() {
		meterWh, hadKWh, arrival = meterWh+math.Floor(1000*(hadKWh+physics.DeliveredKWh())), 0, now.Add(r.away)
		physics.Unplug()
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		now = time.Now()
		physics.Advance(now)
		if physics.Car() == nil && !now.Before(arrival) {
			physics.Plug(simulated.Car{EnergyKWh: r.kWh - hadKWh, Departure: now.Add(r.stay).Round(time.Second), Declares: r.declares})
		}
		status := physics.Status()
		if status.Session != "" {
			status.Card, status.DeliveredKWh = r.card, hadKWh+status.DeliveredKWh
			status.Meter = device.Register{Known: true, StartWh: meterWh, NowWh: meterWh + 1000*status.DeliveredKWh}
			if r.declares {
				status.NeedKWh = &r.kWh
			}
		}
		o.Status(status)
		if car := physics.Car(); car != nil && !now.Before(car.Departure) {
			leave()
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		case s := <-c.writes:
			physics.Apply(s, physics.Session())
			o.Written(s.ID, nil)
		case result := <-c.stops:
			if physics.Car() == nil {
				result <- errors.New("no car is plugged in")
				continue
			}
			leave()
			result <- nil
		}
	}
}
