package mqtt

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// othersWithin is how long the first broker to answer waits for the others, before the client is ready.
	othersWithin = time.Second
	// maxBlanks bounds the cleared topics that a group remembers.
	maxBlanks = 4096
)

// A group makes a Client's brokers behave as one. The caller hears nothing of a broker that comes or goes while
// another stays, so the group gives a broker that joins the retained messages which the caller would have sent again.
type group struct {
	client *Client

	mu     sync.Mutex
	merger *merger
	// firstAt is when the client last went from no broker to one, and announced whether Ready has said so.
	firstAt   time.Time
	announced bool
	// retained holds the last payload that the caller has retained on each topic since then.
	retained map[string][]byte
}

func newGroup(c *Client) *group {
	return &group{client: c, merger: newMerger(len(c.states)), retained: map[string][]byte{}}
}

func (g *group) run(ctx context.Context) {
	ticker := time.NewTicker(othersWithin)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-ticker.C:
			g.tick(now)
		}
	}
}

func (g *group) tick(now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.announce(now)
	g.merger.expire(now)
	g.repeatWillTopic()
	blanks := 0
	for topic, payload := range g.retained {
		if len(payload) > 0 {
			continue
		}
		blanks++
		if blanks > maxBlanks {
			delete(g.retained, topic)
		}
	}
}

// repeatWillTopic undoes the will. A broker that has lost this client publishes that, at a time of its own choosing.
func (g *group) repeatWillTopic() {
	c, open := g.client, 0
	for range c.sessions {
		open++
	}
	if c.options.Will == nil || open == len(c.states) {
		return
	}
	if payload, ok := g.retained[c.options.Will.Topic]; ok {
		for s := range c.sessions {
			s.publish(Message{Topic: c.options.Will.Topic, Payload: payload, Retain: true})
		}
	}
}

// dialled says that a broker is about to be subscribed to.
func (g *group) dialled(broker int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.merger.join(broker, g.announced)
}

func (g *group) setState(broker int, next *state) {
	g.mu.Lock()
	defer g.mu.Unlock()
	c, now := g.client, time.Now()
	wasConnected := c.Err() == nil
	c.states[broker].Store(next)
	if next.session == nil {
		g.merger.leave(broker)
	} else {
		for topic, payload := range g.retained {
			next.session.publish(Message{Topic: topic, Payload: payload, Retain: true})
		}
	}
	switch connected := c.Err() == nil; {
	case connected && !wasConnected:
		g.firstAt = now
	case wasConnected && !connected:
		g.announced = false
		clear(g.retained)
		g.merger.forgetTopics()
	}
	g.announce(now)
}

// announce signals Ready once for each spell with a broker. A caller that publishes once and leaves should reach
// them all, so it waits a moment for those that have not answered yet.
func (g *group) announce(now time.Time) {
	c := g.client
	if g.announced || c.Err() != nil {
		return
	}
	for broker := range c.states {
		if errors.Is(c.states[broker].Load().err, ErrConnecting) && now.Sub(g.firstAt) < othersWithin {
			return
		}
	}
	g.announced = true
	signal(c.ready)
}

// retain sends under the lock, so that a broker that joins meanwhile gets a topic's messages in order.
func (g *group) retain(m Message, send func(*session)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for s := range g.client.sessions {
		g.retained[m.Topic] = m.Payload
		send(s)
	}
}

func (g *group) keeps(topic string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	_, ok := g.retained[topic]
	return ok
}

func (g *group) expectRecalled() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.merger.expectRecalled()
}

func (g *group) receive(broker int, m Message) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.merger.isNew(time.Now(), broker, m) {
		return
	}
	// What another client has cleared must not come back.
	if _, ours := g.retained[m.Topic]; ours && len(m.Payload) == 0 {
		g.retained[m.Topic] = nil
	}
	g.client.deliver(m)
}
