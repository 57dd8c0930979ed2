package site

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
)

const (
	// drawEvery is how often an agent repeats its Draw. One that is three times as old counts as 0,
	// which makes its charger part of the other load.
	drawEvery = 5 * time.Second
	// measuredFor is how long a charger's own measurement is believed.
	measuredFor = 90 * time.Second
	// A car is taken to follow a higher limit within riseTime, and a lower one within fallTime. Other
	// load can hide behind it meanwhile, so both are short. A slower car only costs a needless shed.
	riseTime = 10 * time.Second
	fallTime = 2 * time.Second
)

// teller is the duty of an agent whose charger is below a meter that measures it too.
type teller struct {
	onDuty bool
	told   messages.DrawBounds
	dueAt  time.Time // zero where there is no car
}

// tellDraw publishes the Draw if it is news, or due again. It follows every write at once: the
// meter must not see a car speed up before its reader has heard that it may.
func (c *Core) tellDraw(now time.Time) {
	t := &c.teller
	if !t.onDuty {
		return
	}
	if t.dueAt = (time.Time{}); c.car != nil {
		// The bounds also move as time passes.
		t.dueAt = now.Truncate(time.Second).Add(time.Second)
	}
	draw := c.draw(now)
	if draw.Least != t.told.Least || draw.Most != t.told.Most || t.told.At.IsZero() || (draw.Most != messages.PerRail{} && now.Sub(t.told.At) >= drawEvery) {
		t.told = draw
		c.out.PublishDraw(draw)
	}
}

// draw returns bounds on what the charger draws.
func (c *Core) draw(now time.Time) messages.DrawBounds {
	d, measured := messages.DrawBounds{Version: messages.Version, At: now.UTC()}, c.charger.Draw
	if c.car == nil || !c.charger.Online || measured == nil {
		return d
	}
	c.car.note(now, c.guard.LimitA(now))
	currentA, knownAt := measured.CurrentA, measured.At
	if now.Sub(knownAt) > measuredFor {
		// Many chargers measure nothing during a pause, and the car must still be able to start.
		currentA, knownAt = device.Amps{}, now.Add(-measuredFor)
	}
	ramping := knownAt.Sub(c.car.raisedAt) < riseTime || c.guard.HighestA(now) > c.car.limitA
	for k, phase := range c.outlet.Phases {
		leastA, mostA := max(0, currentA[k]), max(0, currentA[k])
		if c.guard.Controlled() {
			leastA = min(leastA, c.guard.LowestA(now))
			if ramping && k < c.car.phases {
				mostA = max(mostA, c.guard.HighestA(now))
			}
			if now.Sub(c.car.loweredAt) >= fallTime {
				mostA = min(mostA, c.guard.HighestA(now))
			}
		}
		d.Least[phase], d.Most[phase] = leastA, mostA
		d.Least[0] += leastA * c.outlet.KWPerA(1)
		d.Most[0] += mostA * c.outlet.KWPerA(1)
	}
	return d
}
