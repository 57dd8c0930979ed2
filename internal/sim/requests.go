package sim

import (
	"time"

	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
)

// FromClient hands a request or a rule to an agent as the broker would, and returns its answer.
func (w *World) FromClient(i int, key requests.Key, payload []byte) (ack messages.Ack) {
	w.agents[i].call(func(core *site.Core, now time.Time) { ack, _ = core.FromClient(now, key, payload) })
	return ack
}
