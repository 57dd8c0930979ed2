package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// lowFor is how long the other load must have been low before the chargers may have the room.
	// A car that stops by itself looks like that until its charger says so.
	lowFor = 30 * time.Second
	// watchFor is how long a new desk watches before it takes current off a reading.
	// It is shorter than a restarted agent waits before it writes.
	watchFor = 15 * time.Second
	// standbyAfter is the silence after which a standby reader speaks up.
	standbyAfter = 4 * time.Second
)

// desk is the duty of reading one circuit's meter. It turns readings into the circuit's other load.
//
// A meter that measures the chargers too sees a car follow a new limit before its charger reports
// it. So the other load is only known to lie between two bounds, and the desk keeps its last
// figure for as long as that does. Otherwise each raise would look like a drop in the headroom.
type desk struct {
	standby bool
	heardAt time.Time // from the first reader
	readAt  time.Time
	since   time.Time // the first reading
	draws   []reportedDraw
	recent  []bounds
	other   messages.PerRail
}

type reportedDraw struct {
	outlet *wiring.Outlet
	messages.DrawBounds
}

type bounds struct {
	at   time.Time
	most messages.PerRail
}

// newDesk returns the desk of an agent that is among a meter's readers.
func newDesk(cfg *config.Agent, meter *config.Meter) *desk {
	d := &desk{standby: slices.Index(meter.Readers, cfg.Name) > 0}
	for i := range cfg.Site.Seat.Site.Outlets {
		if outlet := &cfg.Site.Seat.Site.Outlets[i]; slices.Contains(meter.Below, outlet.Name) {
			d.draws = append(d.draws, reportedDraw{outlet: outlet})
		}
	}
	return d
}

// succeed takes over what the desk of an earlier config knew of the chargers, so that an edit opens no gap in the readings.
func (d *desk) succeed(old *desk) {
	d.since, d.heardAt, d.recent, d.other = old.since, old.heardAt, old.recent, old.other
	for _, charger := range old.draws {
		d.hearDraw(charger.At, charger.outlet.Name, charger.DrawBounds)
	}
}

// hearDraw takes an agent's word on its charger, up to that charger's full power.
func (d *desk) hearDraw(now time.Time, agent string, draw messages.DrawBounds) {
	i := slices.IndexFunc(d.draws, func(r reportedDraw) bool { return r.outlet.Name == agent })
	// A late word would take current off the reading that no longer flows.
	if i < 0 || draw.At.Before(d.draws[i].At) || draw.At.After(now.Add(2*safety.ClockError)) {
		return
	}
	outlet := d.draws[i].outlet
	for k := range draw.Most {
		full := outlet.MaxA * outlet.Load(&wiring.Rail{Phase: k}, len(outlet.Phases))
		draw.Most[k] = min(max(draw.Most[k], 0), full)
		draw.Least[k] = min(max(draw.Least[k], 0), draw.Most[k])
	}
	d.draws[i].DrawBounds = draw
}

// read takes a reading, and returns the load to publish, if any. A reading that repeats an old time is silence.
func (d *desk) read(now time.Time, r device.Reading) (messages.OtherLoad, bool) {
	if !r.At.After(d.readAt) || now.Sub(r.At).Abs() > safety.MeterTimeout || (r.PowerKW == nil && r.CurrentA == nil) {
		return messages.OtherLoad{}, false
	}
	d.readAt, r.At = r.At, timeutil.Earlier(r.At, now)
	if d.since.IsZero() {
		d.since = now
	}
	if watched := now.Sub(d.since); len(d.draws) > 0 {
		// Until all that draw have said so, they would be taken for other load, and paused.
		if watched < drawEvery+time.Second && slices.ContainsFunc(d.draws, func(r reportedDraw) bool { return r.At.IsZero() }) {
			return messages.OtherLoad{}, false
		}
		r = d.subtract(now, r, watched < watchFor || len(d.recent) == 0)
		if watched < watchFor && slices.ContainsFunc(d.draws, func(r reportedDraw) bool { return r.Least != messages.PerRail{} }) {
			return messages.OtherLoad{}, false
		}
	}
	return messages.OtherLoad{Version: messages.Version, Reading: r}, !d.standby || now.Sub(d.heardAt) >= standbyAfter
}

// subtract takes the chargers off a reading. With no figure of its own to keep, it takes the highest that there may have been.
func (d *desk) subtract(now time.Time, r device.Reading, fresh bool) device.Reading {
	var least, most messages.PerRail
	for k := range least {
		total, measured := safety.LoadOn(&wiring.Rail{Phase: k}, &r)
		if !measured {
			total = math.Inf(-1)
		}
		least[k], most[k] = total, total
		for _, charger := range d.draws {
			if now.Sub(charger.At) < 3*drawEvery {
				least[k], most[k] = least[k]-charger.Most[k], most[k]-charger.Least[k]
			}
		}
	}
	// The readings kept span lowFor, so those from before a gap count until that long after it.
	d.recent = append(d.recent, bounds{now, most})
	for len(d.recent) > 1 && now.Sub(d.recent[1].at) >= lowFor {
		d.recent = d.recent[1:]
	}
	for k := range d.other {
		for _, b := range d.recent {
			most[k] = max(most[k], b.most[k])
		}
		if fresh {
			d.other[k] = most[k]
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
