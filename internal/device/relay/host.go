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

// maxUnanswered bounds the writes that are remembered for their answers.
const maxUnanswered = 16

// Serve runs a connector for a guest until ctx ends. It reads the guest's writes from line, and answers on topic.
func Serve(ctx context.Context, connector device.Charger, line mqttdevice.Line, topic string) error {
	defer line.Close()
	h := &host{endpoint: endpoint{line, topic, rand.Text()}, asked: map[uint64]written{}}
	var commands sync.WaitGroup
	defer commands.Wait()
	ended := make(chan error, 1)
	go func() { ended <- connector.Run(ctx, h) }()
	tick := time.NewTicker(statusEvery)
	defer tick.Stop()
	for {
		select {
		case err := <-ended:
			return err
		case <-tick.C:
			h.repeatStatus()
		case received := <-line.Inbox():
			switch m := parse(received); {
			case m.Write != nil:
				if s, ok := h.admit(m.Run, m.Write, time.Now()); ok {
					connector.Write(s)
				}
			case m.Command != nil:
				commands.Go(func() { h.runCommand(ctx, connector, m.Run, m.Command) })
			}
		}
	}
}

func (h *host) runCommand(ctx context.Context, connector device.Charger, run string, c *command) {
	ctx, cancel := context.WithTimeout(ctx, device.CommandWithin)
	defer cancel()
	var err error
	switch commander, takesCommands := connector.(device.Commander); {
	case time.Since(c.SentAt).Abs() > maxAge:
		err = errors.New("the command reached the charger's agent too late, or the two agents' clocks differ")
	case !takesCommands:
		err = device.ErrNoCommands
	default:
		err = commander.Command(ctx, c.Command)
	}
	answer := written{Run: run, ID: c.ID}
	if err != nil {
		answer.Error = err.Error()
	}
	h.endpoint.send(message{Done: &answer})
}

// host is the connector's device.Observer.
type host struct {
	endpoint endpoint

	mu     sync.Mutex
	status status
	// Writes get the host's own ids, since a guest's ids begin again when it restarts.
	lastID     uint64
	lastSentAt time.Time
	asked      map[uint64]written
}

func (h *host) admit(run string, w *write, now time.Time) (device.Schedule, bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	answer := written{Run: run, ID: w.ID}
	s, err := w.schedule(now)
	if err != nil {
		answer.Error = err.Error()
		h.endpoint.send(message{Written: &answer})
		return s, false
	}
	if behind := h.lastSentAt.Sub(w.SentAt); behind > 0 && behind <= 2*maxAge { // A later write has already arrived.
		return s, false
	}
	h.lastID++
	s.ID, h.lastSentAt, h.asked[h.lastID] = h.lastID, w.SentAt, answer
	delete(h.asked, h.lastID-maxUnanswered)
	return s, true
}

func (h *host) Written(id uint64, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if answer, ok := h.asked[id]; ok {
		if err != nil {
			answer.Error = err.Error()
		}
		// The status comes too, so that the guest never takes a confirmation and misses the reboot before it.
		h.endpoint.send(message{Written: &answer, Status: &h.status})
	}
}

func (h *host) Status(s device.Status) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status = status{
		Online: s.Online, Resets: s.Resets, Session: s.Session, Full: s.Full, DeliveredKWh: s.DeliveredKWh, NoSessionLimits: s.NoSessionLimits,
		Card: s.Card, Meter: s.Meter, Blocked: s.Blocked, Departure: s.Departure.UTC(), Problem: s.Problem,
	}
	if s.NeedKWh != nil {
		h.status.NeedKWh = *s.NeedKWh
	}
	if s.Draw != nil {
		h.status.Draw = draw(*s.Draw)
	}
	h.endpoint.send(message{Status: &h.status})
}

func (h *host) repeatStatus() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.endpoint.send(message{Status: &h.status})
}
