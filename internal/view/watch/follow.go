package watch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	// settleTime is how long retained statuses may take to come, once connected.
	settleTime = 2 * time.Second
	// checkInterval is how often the connection is looked at.
	checkInterval = 200 * time.Millisecond
	// warnFor is how long a lost connection is mentioned after it is back.
	warnFor = 30 * time.Second
)

// Follower keeps the latest status of each agent. It is safe for concurrent use.
type Follower struct {
	gn      *v1alpha1.GameNetwork
	options mqtt.Options
	agentOf map[string]int // by topic
	stop    func()

	mu     sync.Mutex
	client *mqtt.Client
	agents []Agent
	// readyAt is zero while there is no connection.
	readyAt, lostAt time.Time
}

// Follow subscribes to the statuses of the named agents, or with none of all, until Close.
func Follow(gn *v1alpha1.GameNetwork, network protocol.Network, options mqtt.Options, only ...string) (*Follower, error) {
	f := &Follower{gn: gn, agentOf: map[string]int{}}
	for i, agent := range gn.Spec.Agents {
		if len(only) == 0 || slices.Contains(only, agent.Name) {
			topic := network.Identity(agent.Name).StatusTopic()
			f.agentOf[topic], options.Subscriptions = i, append(options.Subscriptions, topic)
		}
	}
	// All retained statuses come at once.
	options.InboxSize = 1024 + 2*len(f.agentOf)
	f.options = options
	if err := f.connect(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.run(ctx) })
	f.stop = func() { cancel(); running.Wait() }
	return f, nil
}

// Close disconnects.
func (f *Follower) Close() { f.stop() }

// connect starts from nothing: a broker that has restarted no longer knows of the agents that died meanwhile.
func (f *Follower) connect() error {
	client, err := mqtt.Connect(f.options)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.agents, f.readyAt = NewView(f.gn, time.Now()).Agents, time.Time{}
	if err == nil {
		f.client = client
	}
	return err
}

func (f *Follower) run(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			f.client.Close()
			return
		case m := <-f.client.Inbox():
			f.receive(m)
		case <-ticker.C:
			if f.lost() {
				f.client.Close()
				_ = f.connect() // If it fails, the closed client counts as lost again.
			}
		}
	}
}

// lost notes a new connection, and reports whether there was one that is gone.
func (f *Follower) lost() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	connects, err := f.client.Stats().Connects, f.client.Err()
	switch {
	case connects > 1, err != nil && !f.readyAt.IsZero(), errors.Is(err, mqtt.ErrClosed):
		f.lostAt = time.Now()
		return true
	case err == nil && f.readyAt.IsZero():
		f.readyAt = time.Now()
	}
	return false
}

func (f *Follower) receive(m mqtt.Message) {
	i, known := f.agentOf[m.Topic]
	if !known {
		return
	}
	a := unheard(&f.gn.Spec.Agents[i])
	if len(m.Payload) > 0 {
		if s, err := status.Parse(m.Payload); err != nil {
			a.Unreadable = err
		} else {
			a.Status = &s
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.agents[i] = a
}

// Settle waits until every status has come, or has had its time. If ctx ends first, it says why there is no connection.
func (f *Follower) Settle(ctx context.Context) error {
	for !f.settled() {
		select {
		case <-time.After(checkInterval / 4):
		case <-ctx.Done():
			f.mu.Lock()
			defer f.mu.Unlock()
			if err := f.client.Err(); err != nil && !errors.Is(ctx.Err(), context.Canceled) {
				return err
			}
			return ctx.Err()
		}
	}
	return nil
}

func (f *Follower) settled() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.readyAt.IsZero() {
		return false
	}
	for _, i := range f.agentOf {
		if f.agents[i].Status == nil && f.agents[i].Unreadable == nil {
			return time.Since(f.readyAt) > settleTime
		}
	}
	return true
}

// View returns what is known now. Without a broker that is nothing.
func (f *Follower) View() *View {
	v := NewView(f.gn, time.Now())
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.client.Err(); err != nil {
		v.Trouble, v.Blind = fmt.Sprintf("this viewer has no broker, and cannot tell how the agents are: %v", err), true
		return v
	}
	if copy(v.Agents, f.agents); time.Since(f.lostAt) < warnFor {
		v.Trouble = "this viewer lost its broker at " + f.lostAt.In(v.At.Location()).Format(time.TimeOnly) + "; if that goes on, another program may be using its identity"
	}
	return v
}
