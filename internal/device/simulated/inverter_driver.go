package simulated

import (
	"context"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// InverterDriver is a device.Inverter for a plant with no device. A solar plant has the constant
// output that its config states, or else a made-up clear day from 6 to 18 on the site's clock.
type InverterDriver struct {
	site   *config.Site
	writes chan device.SetPoint
}

// NewInverterDriver returns one that may be run once.
func NewInverterDriver(site *config.Site) *InverterDriver {
	return &InverterDriver{site: site, writes: make(chan device.SetPoint, 4)}
}

// Write implements device.Inverter.
func (d *InverterDriver) Write(s device.SetPoint) {
	select {
	case d.writes <- s:
	default:
	}
}

// Run implements device.Inverter.
func (d *InverterDriver) Run(ctx context.Context, o device.InverterObserver) error {
	zone, err := timeutil.LoadZone(d.site.TimeZone)
	if err != nil {
		return err
	}
	inverter := NewInverter(time.Now(), d.site)
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		now := time.Now()
		inverter.Advance(now)
		if d.site.Solar != nil {
			inverter.SunKW = madeUpSunKW(d.site.Solar, now.In(zone))
		}
		o.Status(inverter.Status())

		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		case s := <-d.writes:
			inverter.Advance(time.Now())
			inverter.Apply(s)
			o.Written(s.ID, nil)
		}
	}
}

func madeUpSunKW(solar *config.Solar, now time.Time) float64 {
	if solar.Output.Constant > 0 {
		return solar.Output.Constant
	}
	hour := float64(now.Hour()) + float64(now.Minute())/60
	return 0.8 * solar.MaxKW * max(0, math.Sin((hour-6)/12*math.Pi))
}
