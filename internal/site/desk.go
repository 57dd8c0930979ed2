package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/safety"
	"gamenet.dev/gamenet/internal/wiring"
)

const (
	// DrawEvery is how often an agent repeats its Draw. One that is three times as old counts as 0,
	// which makes its charger part of the other load.
	DrawEvery = 5 * time.Second
	// measuredFor is how long a charger's own measurement is believed.
	measuredFor = 90 * time.Second
	// A car is taken to follow a higher limit within riseTime, and a lower one within fallTime. Other
	// load can hide behind it meanwhile, so both are short. A slower car only costs a needless shed.
	riseTime = 10 * time.Second
	fallTime = 2 * time.Second
	// lowFor is how long the other load must have been low before the chargers may have the room.
	// A car that stops by itself looks like that until its charger says so.
	lowFor = 30 * time.Second
	// standbyAfter is the silence after which a standby reader speaks up.
	standbyAfter = 4 * time.Second
)

// Draw returns what the charger draws, for the readers of meters that measure it too.
func (c *Core) Draw(now time.Time) Draw {
	d, measured := Draw{Version: InputVersion}, c.charger.Draw
	if c.car == nil || !c.charger.Online || measured == nil || now.Sub(measured.At) > measuredFor {
		return d
	}
	c.car.note(now, c.guard.LimitA(now))
	ramping := measured.At.Sub(c.car.raisedAt) < riseTime || c.guard.HighestA(now) > c.car.limitA
	for k, phase := range c.outlet.Phases {
		leastA, mostA := max(0, measured.CurrentA[k]), max(0, measured.CurrentA[k])
		if c.guard.Controlled() {
			leastA = min(leastA, c.guard.LowestA(now))
		}
		if ramping && k < c.car.phases && c.guard.Controlled() {
			mostA = max(mostA, c.guard.HighestA(now))
		}
		if now.Sub(c.car.loweredAt) >= fallTime && c.guard.Controlled() {
			mostA = min(mostA, c.guard.HighestA(now))
		}
		d.Least[phase], d.Most[phase] = leastA, mostA
		d.Least[0] += leastA * c.outlet.KWPerA(1)
		d.Most[0] += mostA * c.outlet.KWPerA(1)
	}
	return d
}

// Desk is the duty of reading one circuit's meter. It turns readings into the circuit's other load.
//
// A meter that measures the chargers too sees a car follow a new limit before its charger reports
// it. So the other load is only known to lie between two bounds, and the Desk keeps its last
// figure for as long as that does. Otherwise each raise would look like a drop in the headroom.
type Desk struct {
	standby bool
	heardAt time.Time // from the first reader
	readAt  time.Time
	// knownAt is when every charger that draws will have said so.
	knownAt time.Time
	draws   []reportedDraw
	recent  []bounds
	other   Loads
}

type reportedDraw struct {
	outlet *wiring.Outlet
	Draw
	at time.Time
}

type bounds struct {
	at   time.Time
	most Loads
}

// NewDesk returns the Desk of an agent that is among a meter's readers.
func NewDesk(cfg *config.Agent, meter *config.Meter) *Desk {
	d := &Desk{standby: slices.Index(meter.Readers, cfg.Name) > 0}
	for i := range cfg.Site.Seat.Site.Outlets {
		if outlet := &cfg.Site.Seat.Site.Outlets[i]; slices.Contains(meter.Below, outlet.Name) {
			d.draws = append(d.draws, reportedDraw{outlet: outlet})
		}
	}
	return d
}

// Succeed takes over what the Desk of an earlier config knew of the chargers, so that an edit opens no gap in the readings.
func (d *Desk) Succeed(old *Desk) {
	d.knownAt, d.heardAt, d.recent, d.other = old.knownAt, old.heardAt, old.recent, old.other
	for _, charger := range old.draws {
		d.Draw(charger.at, charger.outlet.Name, charger.Draw)
	}
}

// Heard notes that the other reader has published.
func (d *Desk) Heard(now time.Time) { d.heardAt = now }

// Draw takes an agent's word on its charger, up to that charger's full power.
func (d *Desk) Draw(now time.Time, agent string, draw Draw) {
	i := slices.IndexFunc(d.draws, func(r reportedDraw) bool { return r.outlet.Name == agent })
	if i < 0 {
		return
	}
	outlet := d.draws[i].outlet
	for k := range draw.Most {
		full := outlet.MaxA * outlet.Load(&wiring.Rail{Phase: k}, len(outlet.Phases))
		draw.Most[k] = min(max(draw.Most[k], 0), full)
		draw.Least[k] = min(max(draw.Least[k], 0), draw.Most[k])
	}
	d.draws[i].Draw, d.draws[i].at = draw, now
}

// Read takes a reading, and returns the load to publish, if any. A reading that repeats an old time is silence.
func (d *Desk) Read(now time.Time, r device.Reading) (Load, bool) {
	if !r.At.After(d.readAt) || now.Sub(r.At) > safety.MeterTimeout || r.At.Sub(now) > safety.MeterTimeout {
		return Load{}, false
	}
	if d.readAt = r.At; r.At.After(now) {
		r.At = now
	}
	if len(d.draws) > 0 {
		// A reader that has just started would take every charger for other load, and pause them all.
		if d.knownAt.IsZero() {
			d.knownAt = now.Add(DrawEvery + time.Second)
		}
		if now.Before(d.knownAt) && slices.ContainsFunc(d.draws, func(r reportedDraw) bool { return r.at.IsZero() }) {
			return Load{}, false
		}
		r = d.subtract(now, r)
	}
	return Load{Version: InputVersion, Reading: r}, !d.standby || now.Sub(d.heardAt) >= standbyAfter
}

func (d *Desk) subtract(now time.Time, r device.Reading) device.Reading {
	var least, most Loads
	for k := range least {
		total, measured := safety.LoadOn(&wiring.Rail{Phase: k}, &r)
		if !measured {
			total = math.Inf(-1)
		}
		least[k], most[k] = total, total
		for _, charger := range d.draws {
			if now.Sub(charger.at) < 3*DrawEvery {
				least[k], most[k] = least[k]-charger.Most[k], most[k]-charger.Least[k]
			}
		}
	}
	d.recent = slices.DeleteFunc(d.recent, func(b bounds) bool { return now.Sub(b.at) > lowFor })
	if len(d.recent) == 0 {
		d.other = most
	}
	d.recent = append(d.recent, bounds{now, most})
	for k := range d.other {
		for _, b := range d.recent {
			most[k] = max(most[k], b.most[k])
		}
		d.other[k] = max(least[k], min(d.other[k], most[k]))
	}
	other := device.Reading{At: r.At}
	if !math.IsInf(least[0], 0) {
		other.PowerKW = new(d.other[0])
	}
	if !math.IsInf(least[1]+least[2]+least[3], 0) {
		other.CurrentA = new(device.Amps(d.other[1:]))
	}
	return other
}
