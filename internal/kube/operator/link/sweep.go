package link

import (
	"context"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	sweepInterval = time.Second
	// sweepBatch is how many members one connection clears.
	sweepBatch = 200
)

// sweep clears the retained messages of members that are gone. Working from
// what the broker holds, it needs no finalizer: a deletion never waits for the
// broker, and is made good whenever the broker and the operator next meet.
func (l *Link) sweep(ctx context.Context) {
	var gone []protocol.Identity
	l.mu.Lock()
	for id, m := range l.members {
		if !m.swept {
			gone = append(gone, id)
		}
	}
	l.mu.Unlock()
	gone = slices.DeleteFunc(gone, func(id protocol.Identity) bool { return !l.options.Gone(ctx, id) })
	for batch := range slices.Chunk(gone, sweepBatch) {
		l.setSwept(batch, true)
		if err := l.clear(ctx, batch); err != nil {
			l.options.Logger.Warn("cannot clear retained messages yet", "error", err)
			l.setSwept(batch, false)
			return
		}
	}
}

// setSwept does not forget the members: a last will, or a device that was away, may still publish.
func (l *Link) setSwept(ids []protocol.Identity, swept bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, id := range ids {
		l.members[id] = &member{swept: swept}
	}
}

func (l *Link) clear(ctx context.Context, ids []protocol.Identity) error {
	var filters, topics []string
	for _, id := range ids {
		filters = append(filters, id.Topic("#"))
	}
	client, err := l.connect(ctx, acl.Sweeper(l.options.Operator), filters...)
	if err != nil {
		return err
	}
	defer client.Close()
	for range len(client.Inbox()) {
		if message := <-client.Inbox(); message.Retain {
			topics = append(topics, message.Topic)
		}
	}
	// Parcels go last, as they mark what is left to do. A blank one also tells an agent that still runs to stop.
	for _, id := range ids {
		topics = append(topics, acl.ParcelTopic(l.options.Operator, id))
	}
	for _, topic := range topics {
		if err := client.PublishConfirmed(ctx, mqtt.Message{Topic: topic, Retain: true}); err != nil {
			return err
		}
	}
	return nil
}
