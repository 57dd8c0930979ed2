package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/mqttdevice"
)

var errUnheard = errors.New("the charger is not connected, or the agent that holds its socket is out of reach")

// Guest is a device.Charger and a device.Commander at the far end of a relay.
type Guest struct {
	endpoint endpoint

	mu       sync.Mutex
	observer device.Observer
	// heard says that the host has spoken in this run, and online that it now has the charger.
	heard, online bool
	// commands holds where the answer to each open command goes, by its id.
	commands    map[uint64]chan error
	lastCommand uint64
}

// NewGuest returns a Guest that hears its host on line, and writes to topic.
func NewGuest(line mqttdevice.Line, topic string) *Guest {
	return &Guest{endpoint: endpoint{line, topic, rand.Text()}, commands: map[uint64]chan error{}}
}

// Command implements device.Commander.
func (g *Guest) Command(ctx context.Context, c device.Command) error {
	answer := make(chan error, 1)
	g.mu.Lock()
	g.lastCommand++
	id, online := g.lastCommand, g.online
	g.commands[id] = answer
	g.mu.Unlock()
	defer g.finish(id, nil)
	if !online {
		return errUnheard
	}
	g.endpoint.send(message{Command: &command{c, id, time.Now()}})
	select {
	case err := <-answer:
		return err
	case <-ctx.Done():
		return errors.New("the agent that holds the charger's socket does not answer")
	}
}

func (g *Guest) finish(id uint64, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if answer := g.commands[id]; answer != nil {
		delete(g.commands, id)
		answer <- err
	}
}

func (g *Guest) report(o device.Observer, v *view) {
	g.mu.Lock()
	g.observer, g.heard, g.online = o, v.hostRun != "", v.last.Online
	g.mu.Unlock()
	o.Status(v.status())
}

// Write implements device.Charger. Until the host has been heard, it fails as a write to an absent charger does:
// the agent does not know yet that there is a car, and would pause it.
func (g *Guest) Write(s device.Schedule) {
	g.mu.Lock()
	observer, heard := g.observer, g.heard
	g.mu.Unlock()
	if !heard {
		if observer != nil {
			go observer.Written(s.ID, errUnheard) // The caller may hold a lock that Written takes.
		}
		return
	}
	w := &write{ID: s.ID, SentAt: time.Now(), SessionOnly: s.SessionOnly, Phases: s.Phases}
	for _, next := range s.Steps {
		w.Steps = append(w.Steps, step(next))
	}
	g.endpoint.send(message{Write: w})
}

// Run implements device.Charger.
func (g *Guest) Run(ctx context.Context, o device.Observer) error {
	defer g.endpoint.line.Close()
	var v view
	g.report(o, &v)
	silence := time.NewTimer(silentAfter)
	defer silence.Stop()
	for {
		before := v
		select {
		case <-ctx.Done():
			return nil
		case <-silence.C:
			v.last.Online, v.last.Draw = false, draw{}
		case received := <-g.endpoint.line.Inbox():
			m := parse(received)
			if m.Status != nil {
				silence.Reset(silentAfter)
				v.update(m.Run, *m.Status)
			}
			if w := m.Written; w != nil && w.Run == g.endpoint.run {
				o.Written(w.ID, w.err())
			}
			if done := m.Done; done != nil && done.Run == g.endpoint.run {
				g.finish(done.ID, done.err())
			}
		}
		if v != before {
			g.report(o, &v)
		}
	}
}

func (w *written) err() error {
	if w.Error == "" {
		return nil
	}
	return errors.New(w.Error)
}

// view is what a guest knows of its connector.
type view struct {
	hostRun string
	last    status
	// resets goes on counting when the host restarts and counts from 0 again.
	resets uint64
}

func (v *view) update(hostRun string, s status) {
	switch {
	case v.hostRun == "":
		// The host's count is older than this guest.
		v.hostRun, v.last.Resets = hostRun, s.Resets
	case hostRun != v.hostRun:
		v.hostRun, v.last.Resets = hostRun, 0
	}
	if s.Resets != v.last.Resets {
		v.resets++
	}
	v.last = s
}

func (v *view) status() device.Status {
	s := device.Status{
		Online: v.last.Online, Resets: v.resets, NoSessionLimits: v.last.NoSessionLimits,
		Session: v.last.Session, Full: v.last.Full, DeliveredKWh: v.last.DeliveredKWh,
		Card: v.last.Card, Meter: v.last.Meter, Blocked: v.last.Blocked, Departure: v.last.Departure, Problem: v.last.Problem,
	}
	if v.last.NeedKWh > 0 {
		s.NeedKWh = new(v.last.NeedKWh)
	}
	if !v.last.Draw.At.IsZero() {
		s.Draw = new(device.Draw(v.last.Draw))
	}
	return s
}
