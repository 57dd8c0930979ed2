// Package mqtt keeps a connection to an MQTT broker alive, and hands its
// messages over without ever blocking.
//
// Sessions are clean and nothing is queued while the broker is away: callers
// send whole messages, and send them again when Ready says that they can.
//
// With extra brokers, a Client has a connection to each. It publishes to all and hears from all, so that
// losing one loses no message. To its caller they are one broker, which is away only while all of them are.
package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

const (
	minBackoff   = 50 * time.Millisecond
	maxBackoff   = 2 * time.Second
	closeTimeout = 2 * time.Second
	// stableAfter is how long a connection must last to reset the back-off, so
	// that two clients with one id do not evict each other at full speed.
	stableAfter = 5 * time.Second
	givesWayFor = time.Minute
	// maxBacklogBytes is how much may wait for a slow broker before Publish drops.
	maxBacklogBytes = 8 << 20
)

var (
	// ErrClosed is the state of a Client after Close.
	ErrClosed = errors.New("the MQTT client is closed")
	// ErrConnecting is the state of a Client until its first try has ended.
	ErrConnecting = errors.New("not yet connected to the broker")
)

// Message is one MQTT message.
type Message struct {
	Topic   string
	Payload []byte
	// Retain asks the broker to keep the message. On a received message it
	// means that this is a kept one, of unknown age.
	Retain bool
}

// Stats counts since Connect.
type Stats struct {
	Connects uint64
	// Unsent messages met no connection, or a broker too slow to take them.
	Unsent uint64
	// Dropped messages met a full inbox.
	Dropped uint64
	// Oversized messages were longer than MaxPayloadBytes.
	Oversized uint64
}

// Client is a connection that reconnects by itself. It is safe for concurrent use.
type Client struct {
	options Options
	inbox   chan Message
	ready   chan struct{}
	// states holds that of each broker's connection.
	states []atomic.Pointer[state]
	// group is nil without extra brokers.
	group   *group
	stop    context.CancelFunc
	running sync.WaitGroup

	connects, unsent, dropped, oversized atomic.Uint64
}

// state holds a session or the reason why there is none.
type state struct {
	session *session
	err     error
}

// Connect returns at once, and fails only on options that can never work. The
// client connects in the background, and again after every loss, until Close.
func Connect(options Options) (*Client, error) {
	return connect(options, minBackoff, maxBackoff)
}

func connect(options Options, shortestWait, longestWait time.Duration) (*Client, error) {
	brokers, err := options.check()
	if err != nil {
		return nil, err
	}
	options.MaxPayloadBytes = cmp.Or(options.MaxPayloadBytes, defaultMaxPayloadBytes)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(context.Background())
	c := &Client{
		options: options,
		inbox:   make(chan Message, cmp.Or(options.InboxSize, defaultInboxSize)),
		ready:   make(chan struct{}, 1),
		stop:    stop,
		states:  make([]atomic.Pointer[state], len(brokers)),
	}
	for broker := range brokers {
		c.states[broker].Store(&state{err: ErrConnecting})
	}
	if len(brokers) > 1 {
		c.group = newGroup(c)
		c.running.Go(func() { c.group.run(ctx) })
	}
	for broker, addresses := range brokers {
		c.running.Go(func() { c.run(ctx, broker, addresses, shortestWait, longestWait) })
	}
	return c, nil
}

func (c *Client) run(ctx context.Context, broker int, addresses []address, shortestWait, longestWait time.Duration) {
	defer c.states[broker].Store(&state{err: ErrClosed})
	wait := shortestWait
	logged := make([]string, len(addresses)) // An outage is logged once per address and cause.
	for i := 0; ; i = (i + 1) % len(addresses) {
		s, err := c.open(ctx, broker, addresses[i])
		wasOpen := err == nil
		if wasOpen {
			clear(logged)
			began := time.Now()
			err = c.serve(ctx, broker, s, addresses[i])
			if time.Since(began) > stableAfter {
				wait = shortestWait
			}
		}
		if ctx.Err() != nil {
			return
		}
		c.setState(broker, &state{err: fmt.Errorf("broker %s: %w", addresses[i], err)})
		if cause := rootCause(err); cause != logged[i] {
			logged[i] = cause
			c.options.Logger.Warn("no connection to the broker; retrying", "broker", addresses[i].String(), "error", err)
		}
		if wasOpen {
			c.giveWay(ctx)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait/2 + rand.N(wait/2+1)): //nolint:gosec // Jitter, so that a site does not reconnect as one.
		}
		if i == len(addresses)-1 {
			wait = min(2*wait, longestWait)
		}
	}
}

// rootCause leaves out the parts of an error that change with each try, such as the local port.
func rootCause(err error) string {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err.Error()
}

func (c *Client) giveWay(ctx context.Context) {
	for end := time.Now().Add(givesWayFor); c.options.GivesWay != nil && c.options.GivesWay() && time.Now().Before(end) && ctx.Err() == nil; {
		time.Sleep(minBackoff)
	}
}

// serve offers a session to callers until it ends.
func (c *Client) serve(ctx context.Context, broker int, s *session, a address) error {
	defer s.close()
	c.connects.Add(1)
	c.options.Logger.Info("connected to the broker", "broker", a.String())
	c.setState(broker, &state{session: s})
	<-s.ctx.Done()
	return cmp.Or(ctx.Err(), context.Cause(s.ctx))
}

func (c *Client) setState(broker int, now *state) {
	if c.group != nil {
		c.group.setState(broker, now)
		return
	}
	c.states[broker].Store(now)
	if now.session != nil {
		signal(c.ready)
	}
}

// sessions yields those that are open.
func (c *Client) sessions(yield func(*session) bool) {
	for broker := range c.states {
		if s := c.states[broker].Load().session; s != nil && !yield(s) {
			return
		}
	}
}

// receive runs on paho's reader, where blocking would stall the keep-alive.
func (c *Client) receive(broker int, m Message) {
	switch {
	case len(m.Payload) > c.options.MaxPayloadBytes:
		c.oversized.Add(1)
	case c.group != nil:
		c.group.receive(broker, m)
	default:
		c.deliver(m)
	}
}

func (c *Client) deliver(m Message) {
	select {
	case c.inbox <- m:
	default:
		c.dropped.Add(1)
	}
}

// Inbox delivers the messages of the subscriptions, in order. It is never closed.
func (c *Client) Inbox() <-chan Message { return c.inbox }

// Ready signals after each connect, once the subscriptions are in place.
// Signals that nobody has taken merge into one.
func (c *Client) Ready() <-chan struct{} { return c.ready }

// WaitReady takes the next signal from Ready. If ctx ends first, the error
// says why the client is not connected.
func (c *Client) WaitReady(ctx context.Context) error {
	select {
	case <-c.ready:
		return nil
	case <-ctx.Done():
		return cmp.Or(c.Err(), ctx.Err())
	}
}

// Err says why the client is not connected, and is nil while it is.
func (c *Client) Err() error {
	for range c.sessions {
		return nil
	}
	return c.states[0].Load().err
}

// Missing says why the client lacks one of its brokers, and is nil while it has them all.
func (c *Client) Missing() error {
	for broker := range c.states {
		if err := c.states[broker].Load().err; err != nil {
			return err
		}
	}
	return nil
}

// Publish sends a message at most once, and does not wait for the network.
// The caller must leave the payload unchanged afterwards.
func (c *Client) Publish(m Message) {
	sent := false
	c.toAll(m, func(s *session) { sent = s.publish(m) || sent })
	if !sent {
		c.unsent.Add(1)
	}
}

// toAll calls send, which must not wait, with each session that should get a message.
func (c *Client) toAll(m Message, send func(*session)) {
	if c.group != nil && m.Retain {
		c.group.retain(m, send)
		return
	}
	for s := range c.sessions {
		send(s)
	}
}

// PublishConfirmed sends a message at QoS 1 and waits for the broker, or the first of several, to take
// it. It fails at once without a connection. A broker also confirms what its
// access rules then drop.
func (c *Client) PublishConfirmed(ctx context.Context, m Message) error {
	answers, asked := make(chan error, len(c.states)), 0
	c.toAll(m, func(s *session) {
		token := s.paho.Publish(m.Topic, 1, m.Retain, m.Payload)
		asked++
		go func() { answers <- s.await(ctx, token) }()
	})
	err := cmp.Or(c.Err(), ErrConnecting)
	for range asked {
		err = <-answers
		if err == nil {
			return nil
		}
	}
	c.unsent.Add(1)
	return fmt.Errorf("publish to %s: %w", m.Topic, err)
}

// Recall has the broker send the retained messages of some of the subscriptions again. It does not wait.
// Where several brokers hold different messages on a topic, each is delivered.
func (c *Client) Recall(filters ...string) {
	if len(filters) == 0 {
		return
	}
	if c.group != nil {
		c.group.expectRecalled()
	}
	for s := range c.sessions {
		go func() {
			if err := s.subscribe(s.ctx, filters...); err != nil {
				s.end(err)
			}
		}()
	}
}

// ReachesAll reports whether a retained message of the caller's, which one broker has shown, will be at every
// broker. Among several, that is so only once this client has published it.
func (c *Client) ReachesAll(topic string) bool { return c.group == nil || c.group.keeps(topic) }

// Stats returns the counters.
func (c *Client) Stats() Stats {
	return Stats{Connects: c.connects.Load(), Unsent: c.unsent.Load(), Dropped: c.dropped.Load(), Oversized: c.oversized.Load()}
}

// Close sends what was published, and disconnects. The will is not published.
func (c *Client) Close() {
	c.stop()
	c.running.Wait()
}
