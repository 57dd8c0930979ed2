package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/mqttdevice"
)

// Guest is a device.Charger at the far end of a relay.
type Guest struct{ endpoint endpoint }

// NewGuest returns a Guest that hears its host on line, and writes to topic.
func NewGuest(line mqttdevice.Line, topic string) *Guest {
	return &Guest{endpoint{line, topic, rand.Text()}}
}

// Write implements device.Charger.
func (g *Guest) Write(s device.Schedule) {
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
	o.Status(v.status())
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
		}
		if v != before {
			o.Status(v.status())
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
		Session: v.last.Session, Card: v.last.Card, Full: v.last.Full, DeliveredKWh: v.last.DeliveredKWh,
	}
	if !v.last.Draw.At.IsZero() {
		s.Draw = new(device.Draw(v.last.Draw))
	}
	return s
}
