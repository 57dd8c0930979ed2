package simulated

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

// Inverter is a solar plant or a battery. With no set point, the one gives all that it can and the other idles.
// Times passed to it must not go back.
type Inverter struct {
	// SunKW is what a solar plant could give.
	SunKW float64
	// StoredKWh is what a battery holds.
	StoredKWh float64
	// Lag is how long it takes to follow a set point.
	Lag time.Duration

	maxKW, capacityKWh, oneWay float64

	// setPoint is the last that it took, if any. It goes by followedKW, and catches up at followAt if that is out of date.
	setPoint   *device.SetPoint
	followedKW float64
	followAt   time.Time

	givenKWh, takenKWh float64
	at                 time.Time
}

// NewInverter returns that of an agent which is a solar plant or a battery. A battery begins at its reserve.
func NewInverter(now time.Time, site *config.Site) *Inverter {
	v := &Inverter{at: now, maxKW: site.Seat.Plant.MaxKW}
	if b := site.Battery; b != nil {
		v.capacityKWh, v.oneWay, v.StoredKWh = b.CapacityKWh, math.Sqrt(b.Efficiency), b.ReserveKWh
	}
	v.followedKW = v.SetPointKW()
	return v
}

// Battery reports whether it is one.
func (v *Inverter) Battery() bool { return v.capacityKWh > 0 }

// Advance lets time pass. Every other method acts at the time that it has reached.
func (v *Inverter) Advance(now time.Time) {
	for v.at.Before(now) {
		until := v.NextChange()
		if until.IsZero() || until.After(now) {
			until = now
		}
		kWh := v.OutputKW() * until.Sub(v.at).Hours()
		v.givenKWh, v.takenKWh = v.givenKWh+max(0, kWh), v.takenKWh+max(0, -kWh)
		if v.Battery() {
			v.StoredKWh = min(max(v.StoredKWh-max(0, kWh)/v.oneWay+max(0, -kWh)*v.oneWay, 0), v.capacityKWh)
		}
		v.at = until
		v.follow()
	}
}

func (v *Inverter) follow() {
	switch kW := v.SetPointKW(); {
	case v.Lag == 0, kW == v.followedKW, !v.followAt.IsZero() && !v.at.Before(v.followAt):
		v.followedKW, v.followAt = kW, time.Time{}
	case v.followAt.IsZero():
		v.followAt = v.at.Add(v.Lag)
	}
}

// NextChange returns when the set point reverts or is followed, or the battery is full or empty, or the zero time for never.
func (v *Inverter) NextChange() time.Time {
	next := v.followAt
	if v.setPoint != nil && v.setPoint.Until.After(v.at) {
		next = timeutil.FirstDue(next, v.setPoint.Until)
	}
	if kW := v.OutputKW(); v.Battery() && kW != 0 {
		hours := v.StoredKWh * v.oneWay / kW
		if kW < 0 {
			hours = (v.capacityKWh - v.StoredKWh) / v.oneWay / -kW
		}
		next = timeutil.FirstDue(next, v.at.Add(time.Duration(min(hours, 1e5)*float64(time.Hour))+time.Millisecond))
	}
	return next
}

// Apply puts a set point in force. One with no Until lasts.
func (v *Inverter) Apply(s device.SetPoint) {
	v.setPoint = &s
	v.follow()
}

// SetPointKW returns the set point in force.
func (v *Inverter) SetPointKW() float64 {
	switch s := v.setPoint; {
	case s == nil && v.Battery():
		return 0
	case s == nil:
		return v.maxKW
	case !s.Until.IsZero() && !v.at.Before(s.Until):
		return s.FallbackKW
	}
	return v.setPoint.OutputKW
}

// OutputKW returns what it gives, which is negative while a battery charges.
func (v *Inverter) OutputKW() float64 {
	kW := min(max(v.followedKW, -v.maxKW), v.maxKW)
	switch {
	case !v.Battery():
		return max(0, min(kW, v.SunKW))
	case kW > 0 && v.StoredKWh <= 0, kW < 0 && v.StoredKWh >= v.capacityKWh:
		return 0
	}
	return kW
}

// EnergyKWh returns all that it has given to the site, and taken from it.
func (v *Inverter) EnergyKWh() (given, taken float64) { return v.givenKWh, v.takenKWh }

// Status returns what the inverter would report.
func (v *Inverter) Status() device.InverterStatus {
	s := device.InverterStatus{Online: true, Output: &device.Output{At: v.at, KW: v.OutputKW()}}
	if v.Battery() {
		s.StateOfCharge = new(v.StoredKWh / v.capacityKWh)
	}
	return s
}

// HadSetPoint reports whether it has ever taken one.
func (v *Inverter) HadSetPoint() bool { return v.setPoint != nil }
