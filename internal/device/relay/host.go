package relay

import (
	"context"
	"crypto/rand"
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
			if m := parse(received); m.Write != nil {
				if s, ok := h.admit(m.Run, m.Write, time.Now()); ok {
					connector.Write(s)
				}
			}
		}
	}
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
	h.status = status{Online: s.Online, Resets: s.Resets, Session: s.Session, Card: s.Card, Full: s.Full, DeliveredKWh: s.DeliveredKWh, NoSessionLimits: s.NoSessionLimits}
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
