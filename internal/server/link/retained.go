package link

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/records"
)

// resendEvery is how often a message that the broker does not show is sent again.
const resendEvery = 5 * time.Second

// retained is a request, a rule or an order that must reach an agent even if that is away now.
type retained struct {
	store.Retained
	// atBroker is true once the broker has shown it on this connection.
	atBroker bool
	sentAt   time.Time
}

// encode takes only what has been checked, and so holds no number that JSON lacks.
func encode[T records.Receipt | records.Service | messages.Request | messages.RuleUpdate | messages.Command](message T) []byte {
	payload, _ := json.Marshal(message)
	return payload
}

func (l *Link) loadRetained(ctx context.Context) error {
	all, err := l.store.AllRetained(ctx, l.Name())
	l.retained = map[string]*retained{}
	for _, m := range all {
		l.retained[m.Topic] = &retained{Retained: m}
	}
	return err
}

// retain stores a message and then sends it. One with no payload clears its topic. It returns what was there before.
func (l *Link) retain(ctx context.Context, m store.Retained) (before store.Retained, err error) {
	l.sending.Lock()
	defer l.sending.Unlock()
	if err := l.store.Retain(ctx, l.Name(), m); err != nil {
		return before, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	before.Topic = m.Topic
	if old := l.retained[m.Topic]; old != nil {
		before = old.Retained
	}
	l.retained[m.Topic] = &retained{Retained: m, sentAt: time.Now()}
	if len(m.Payload) == 0 {
		delete(l.retained, m.Topic)
	}
	l.client.Publish(mqtt.Message{Topic: m.Topic, Payload: m.Payload, Retain: true})
	return before, nil
}

// noteAtBroker takes one of the server's own messages, as the broker shows it.
func (l *Link) noteAtBroker(m mqtt.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if r := l.retained[m.Topic]; r != nil {
		r.atBroker = bytes.Equal(r.Payload, m.Payload) && l.client.ReachesAll(m.Topic)
	}
}

// keepRetained sends what the broker lacks, and clears what has expired. To send everything
// at each connection would have every agent answer every rule.
func (l *Link) keepRetained(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.client.Err() != nil || now.Sub(l.readyAt) < settleTime {
		return
	}
	for topic, r := range l.retained {
		switch {
		case now.Sub(r.sentAt) < resendEvery:
		case r.expired(now):
			r.sentAt = now
			l.queue(func(ctx context.Context) error { return l.clearExpired(ctx, topic, now) })
		case !r.atBroker:
			r.sentAt = now
			l.client.Publish(mqtt.Message{Topic: topic, Payload: r.Payload, Retain: true})
		}
	}
}

func (r *retained) expired(now time.Time) bool { return !r.Expires.IsZero() && now.After(r.Expires) }

// clearExpired leaves alone a message that has been replaced since it was found expired.
func (l *Link) clearExpired(ctx context.Context, topic string, now time.Time) error {
	l.sending.Lock()
	defer l.sending.Unlock()
	l.mu.Lock()
	expired := l.retained[topic] != nil && l.retained[topic].expired(now)
	if expired {
		delete(l.retained, topic)
	}
	l.mu.Unlock()
	if !expired {
		return nil
	}
	l.client.Publish(mqtt.Message{Topic: topic, Retain: true})
	return l.store.Retain(ctx, l.Name(), store.Retained{Topic: topic})
}
