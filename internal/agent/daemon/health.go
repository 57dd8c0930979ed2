package daemon

import (
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/status"
)

// health answers probes. An agent is ready from the moment that it first reaches
// the broker, and stays so: one without a broker still guards its charger, and a restart would not help it.
type health struct {
	ready atomic.Bool
	// aliveAt is when the agent's event loop last ran.
	aliveAt atomic.Pointer[time.Time]
}

// stuckAfter is how long one turn of the event loop may take.
const stuckAfter = time.Minute

func (h *health) markAlive() { h.aliveAt.Store(new(time.Now())) }

// markIdle says that no agent is running, so that the lack of markAlive calls is no fault.
func (h *health) markIdle() { h.aliveAt.Store(nil) }

func (h *health) observeStatus(s status.Status) {
	if s.State != status.Connecting && !s.Has("NoBroker") {
		h.ready.Store(true)
	}
}

func (h *health) stuck() bool {
	last := h.aliveAt.Load()
	return last != nil && time.Since(*last) > stuckAfter
}
