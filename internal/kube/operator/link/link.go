// Package link is the operator's connection to the broker. It receives the agents'
// statuses, keeps their parcels retained, and clears the retained messages of removed members.
package link

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	tick = 250 * time.Millisecond
	// inboxSize takes the retained status and parcel of every agent at once.
	inboxSize = 50_000
	// connectTimeout is how long one set of credentials is tried.
	connectTimeout = 10 * time.Second
	// missingAfter is how long one of several brokers may take to restart.
	missingAfter = time.Minute
)

var errConnecting = errors.New("connecting to the broker")

// Options tie a Link to the rest of the operator.
type Options struct {
	Operator protocol.Identity
	// Login returns the broker's address and the credentials of one of the operator's identities.
	Login func(protocol.Identity) (mqtt.Options, error)
	// Gone reports whether a member that was once sent a parcel no longer exists.
	Gone func(context.Context, protocol.Identity) bool
	// StatusChanged and ConnectionChanged must not block.
	StatusChanged     func(protocol.Identity)
	ConnectionChanged func()
	Logger            *slog.Logger
}

// A Link is safe for concurrent use.
type Link struct {
	options Options

	mu       sync.Mutex
	err      error
	since    time.Time
	statuses map[protocol.Identity][]byte
	// members are the identities that are or were this operator's.
	members map[protocol.Identity]*member
	// wanted and loaded are fingerprints of the broker's access rules.
	wanted, loaded string
	// hadAllAt is when the link last had every broker, and missing is why it lacks one, once that has lasted.
	hadAllAt time.Time
	missing  error
}

type member struct {
	serial int64
	parcel []byte
	// sent is whether the broker has the parcel, and swept whether it has been cleared of this member.
	sent, swept bool
}

// New returns a Link that has yet to be started.
func New(options Options) *Link {
	return &Link{options: options, err: errConnecting, since: time.Now(), hadAllAt: time.Now(), members: map[protocol.Identity]*member{}}
}

// State returns why the link is down, or nil, and since when it has been up or down.
func (l *Link) State() (since time.Time, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.since, l.err
}

// MissingBroker returns why one of several brokers has been out of reach for a while, or nil.
func (l *Link) MissingBroker() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.missing
}

func (l *Link) noteMissing(now time.Time, err error) {
	l.mu.Lock()
	if err == nil {
		l.hadAllAt = now
	} else if now.Sub(l.hadAllAt) < missingAfter {
		err = nil
	}
	changed := (err == nil) != (l.missing == nil)
	l.missing = err
	l.mu.Unlock()
	if changed {
		l.options.ConnectionChanged()
	}
}

// Status returns an agent's last status, or nil.
func (l *Link) Status(id protocol.Identity) []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.statuses[id]
}

// Deliver keeps a parcel retained at the broker, through its restarts, until the member is gone.
func (l *Link) Deliver(id protocol.Identity, parcel *provision.Parcel) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if m := l.members[id]; m == nil || m.parcel == nil || m.serial != parcel.Serial {
		l.members[id] = &member{serial: parcel.Serial, parcel: parcel.Seal()}
	}
}

// RulesLoaded reports whether the broker enforces the rules with this fingerprint. Until it does, the link keeps trying them.
func (l *Link) RulesLoaded(fingerprint string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted = fingerprint
	return l.loaded == fingerprint
}

// Start runs the link until ctx ends.
func (l *Link) Start(ctx context.Context) error {
	for {
		err := l.session(ctx)
		select {
		case <-ctx.Done():
			return nil
		default:
			l.setState(err)
			time.Sleep(tick)
		}
	}
}

func (l *Link) setState(err error) {
	l.mu.Lock()
	changed := (err == nil) != (l.err == nil)
	l.err = err
	if changed {
		l.since = time.Now()
	}
	l.mu.Unlock()
	if changed {
		l.options.Logger.Info("the connection to the broker changed", "connected", err == nil, "error", err)
		l.options.ConnectionChanged()
	}
}

// connect returns once the retained messages of the subscriptions are in the inbox: the echo follows them.
func (l *Link) connect(ctx context.Context, id protocol.Identity, subscriptions ...string) (*mqtt.Client, error) {
	options, err := l.options.Login(id)
	if err != nil {
		return nil, err
	}
	options.Subscriptions, options.EchoTopic, options.InboxSize = subscriptions, id.EchoTopic(), inboxSize
	client, err := mqtt.Connect(options)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	if err := client.WaitReady(ctx); err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

// session lasts for one connection, so that nothing heard from a broker outlives it.
func (l *Link) session(ctx context.Context) error {
	me := l.options.Operator
	client, err := l.connect(ctx, me, protocol.Identity("+").StatusTopic(), me.Topic("parcel", "+"), acl.ProbeTopic(me, "+"))
	if err != nil {
		return err
	}
	defer client.Close()
	l.reset()
	for len(client.Inbox()) > 0 {
		l.receive(<-client.Inbox())
	}
	l.setState(nil)

	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var lastSweep time.Time
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-client.Ready():
			return errConnecting
		case message := <-client.Inbox():
			l.receive(message)
		case now := <-ticker.C:
			if err := cmp.Or(client.Err(), l.send(ctx, client)); err != nil {
				return err
			}
			l.noteMissing(now, client.Missing())
			if client.Stats().Dropped > 0 {
				return errors.New("statuses came faster than they were read")
			}
			if now.Sub(lastSweep) >= sweepInterval {
				l.sweep(ctx)
				lastSweep = time.Now()
			}
		}
	}
}

func (l *Link) reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.statuses, l.wanted, l.loaded = map[protocol.Identity][]byte{}, "", ""
	for _, m := range l.members {
		m.sent = false
	}
}

func (l *Link) receive(message mqtt.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	me, levels := l.options.Operator, strings.Split(message.Topic, "/")
	last, blank := levels[len(levels)-1], len(message.Payload) == 0
	if message.Topic == acl.ProbeTopic(me, last) {
		l.loaded = last
		return
	}
	if id := protocol.Identity(strings.TrimSuffix(last, provision.Courier(""))); message.Topic == acl.ParcelTopic(me, id) {
		if m := l.members[id]; m != nil && blank {
			m.sent = false
		} else if m == nil && !blank {
			// From before this process: it marks the identity as one to sweep when it is gone.
			l.members[id] = &member{}
		}
		return
	}
	id := protocol.Identity(levels[max(0, len(levels)-2)])
	if message.Topic != id.StatusTopic() {
		return
	}
	l.statuses[id] = message.Payload
	if blank {
		delete(l.statuses, id)
	} else if m := l.members[id]; m != nil {
		m.swept = false
	}
	l.options.StatusChanged(id)
}

func (l *Link) send(ctx context.Context, client *mqtt.Client) error {
	var due []mqtt.Message
	l.mu.Lock()
	for id, m := range l.members {
		if m.parcel != nil && !m.sent {
			due = append(due, mqtt.Message{Topic: acl.ParcelTopic(l.options.Operator, id), Payload: m.parcel, Retain: true})
			m.sent = true // a failure ends the session, which resets it
		}
	}
	if l.wanted != l.loaded && l.wanted != "" {
		client.Publish(mqtt.Message{Topic: acl.ProbeTopic(l.options.Operator, l.wanted), Payload: []byte("?")})
	}
	l.mu.Unlock()
	for _, message := range due {
		if err := client.PublishConfirmed(ctx, message); err != nil {
			return err
		}
	}
	return nil
}
