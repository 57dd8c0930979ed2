// Package link is the server's connection to one network. It follows the agents' statuses, stores
// their records, logs loads and faults, and carries requests to them. It takes no part in control.
package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	// settleTime is how long retained messages may take to come, once connected.
	settleTime = 2 * time.Second
	// maxWrites is how many writes may wait for the disk.
	maxWrites = 4096
)

// Site is a live charging site, and the way to its broker.
type Site struct {
	// Network is defaulted and valid.
	Network *v1alpha1.GameNetwork
	Cluster string
	MQTT    mqtt.Options
}

// Check says why the server cannot serve the site.
func (s *Site) Check() error {
	switch spec := &s.Network.Spec; {
	case spec.Charging == nil || !spec.Charging.Live():
		return fmt.Errorf("%s is not a live site: a charging game with no spec.charging.start", s.Network.Name)
	case len(spec.ClientsWith(v1alpha1.RoleServer)) == 0:
		return fmt.Errorf("the agents of %s know of no server: add {name: server, roles: [Server]} to its spec.clients", s.Network.Name)
	}
	return compile.NetworkName(s.Network, s.Cluster).Check()
}

// Link is safe for concurrent use.
type Link struct {
	gn      *v1alpha1.GameNetwork
	network protocol.Network
	zone    *time.Location
	// self is the server's name among the network's clients.
	self string
	// bayIndex has the place of each charger among the agents.
	bayIndex map[string]int
	store    *store.Store
	log      *slog.Logger
	client   *mqtt.Client
	handlers map[string]func(mqtt.Message) // by topic
	// writes are done in order by a goroutine of their own, so that a slow disk drops no status.
	writes chan func(context.Context) error
	stop   func()

	// sending keeps the store and the broker in the same order.
	sending sync.Mutex

	mu     sync.Mutex
	heard  []heard              // by agent
	others map[string]otherLoad // by circuit
	// readyAt is when the present connection was made.
	readyAt  time.Time
	retained map[string]*retained // by topic
	waiters  map[*waiter]struct{}
	// storeErr is why the last write failed, if it did.
	storeErr error
}

// heard is the latest from one agent. What it points to is never changed.
type heard struct {
	status  *status.Status
	present *records.Present
	// unreadable says why its last status was none, and refused why its last records were not all stored.
	unreadable, refused error
}

type otherLoad struct {
	kW float64
	at time.Time
	// net is true where kW has the site's own solar plants and batteries in it.
	net bool
}

// Start connects in the background, and goes on until Close.
func Start(ctx context.Context, site Site, db *store.Store, log *slog.Logger) (*Link, error) {
	if err := site.Check(); err != nil {
		return nil, err
	}
	gn := site.Network
	l := &Link{
		gn: gn, network: compile.NetworkName(gn, site.Cluster), zone: compile.Horizon(gn.Spec.Charging).Zone, self: gn.Spec.ClientsWith(v1alpha1.RoleServer)[0],
		bayIndex: map[string]int{}, store: db, log: log.With("network", gn.Name), writes: make(chan func(context.Context) error, maxWrites),
		heard: make([]heard, len(gn.Spec.Agents)), others: map[string]otherLoad{}, waiters: map[*waiter]struct{}{},
	}
	for i, agent := range gn.Spec.Agents {
		if agent.Charger != nil {
			l.bayIndex[agent.Name] = i
		}
	}
	if err := errors.Join(db.AddBays(ctx, gn.Name, l.Bays()), l.loadRetained(ctx)); err != nil {
		return nil, err
	}
	options := site.MQTT
	options.ClientID, options.EchoTopic, options.Logger = string(l.identity()), l.identity().EchoTopic(), l.log
	options.Subscriptions = l.bindTopics()
	options.InboxSize = 8192 + 8*len(l.heard)
	var err error
	l.client, err = mqtt.Connect(options)
	if err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx)
	untilClosed, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		// Only this goroutine queues writes.
		defer close(l.writes)
		l.run(untilClosed, options.Subscriptions)
	})
	running.Go(func() { l.write(ctx) })
	l.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		l.client.Close()
	})
	return l, nil
}

// Close finishes the writes that wait, and disconnects.
func (l *Link) Close() { l.stop() }

// Note adds to the network's log what somebody has done, dated now. A failure is logged, since the deed stands.
func (l *Link) Note(ctx context.Context, e store.Event) {
	e.Network, e.At = l.Name(), time.Now()
	if err := l.store.AddEvents(context.WithoutCancel(ctx), e); err != nil {
		l.log.Error("a change is missing from the log", "actor", e.Actor, "error", err)
	}
}

// Name is the network's.
func (l *Link) Name() string { return l.gn.Name }

// Zone is that of the site's clock.
func (l *Link) Zone() *time.Location { return l.zone }

// Charging is the site as its manifest describes it. The caller must only read it.
func (l *Link) Charging() *v1alpha1.Charging { return l.gn.Spec.Charging }

// Bays names the bays, in the manifest's order.
func (l *Link) Bays() []string {
	names := make([]string, 0, len(l.bayIndex))
	for i := range l.gn.Spec.Agents {
		if agent := &l.gn.Spec.Agents[i]; agent.Charger != nil {
			names = append(names, agent.Name)
		}
	}
	return names
}

func (l *Link) identity() protocol.Identity { return l.network.Identity(l.self) }

// bindTopics sets the handlers, and returns the subscriptions.
func (l *Link) bindTopics() []string {
	l.handlers = map[string]func(mqtt.Message){}
	subscriptions := []string{l.identity().Topic("site", "#")}
	bind := func(topic string, handle func(mqtt.Message)) {
		l.handlers[topic], subscriptions = handle, append(subscriptions, topic)
	}
	metered := slices.DeleteFunc(slices.Clone(l.Charging().Circuits), func(c v1alpha1.Circuit) bool { return c.Meter == nil })
	for i := range l.gn.Spec.Agents {
		name := l.gn.Spec.Agents[i].Name
		agent := l.network.Identity(name)
		bind(agent.StatusTopic(), func(m mqtt.Message) { l.takeStatus(i, m.Payload) })
		bind(config.PresentTopic(agent), func(m mqtt.Message) { l.takePresent(i, m.Payload) })
		bind(config.RecordsTopic(agent), func(m mqtt.Message) { l.takeRecords(i, m.Payload) })
		bind(config.AckTopic(agent, l.self), func(m mqtt.Message) { l.takeAnswer(name, m.Payload) })
		bind(config.AnswerTopic(agent, l.self), func(m mqtt.Message) { l.takeResult(name, m.Payload) })
		// Any agent may be a meter's reader.
		for _, circuit := range metered {
			l.handlers[config.LoadTopic(agent, circuit.Name)] = func(m mqtt.Message) { l.takeLoad(circuit.Name, m.Payload) }
		}
		if len(metered) > 0 {
			subscriptions = append(subscriptions, config.LoadTopic(agent, "+"))
		}
	}
	return subscriptions
}

func (l *Link) run(ctx context.Context, subscriptions []string) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	journal := newJournal()
	var dropped uint64
	for {
		select {
		case <-ctx.Done():
			l.queueLoads(journal.loads())
			return
		case m := <-l.client.Inbox():
			if handle := l.handlers[m.Topic]; handle != nil {
				handle(m)
			} else {
				l.noteAtBroker(m)
			}
		case <-l.client.Ready():
			if l.connected() {
				l.client.Recall(subscriptions...)
			}
		case now := <-ticker.C:
			// A status is sent only when it changes, so one that was dropped must be asked for.
			if n := l.client.Stats().Dropped; n > dropped {
				dropped = n
				l.client.Recall(subscriptions...)
			}
			l.keepRetained(now)
			events, loads := journal.note(l.State())
			l.queueEvents(events...)
			l.queueLoads(loads)
		}
	}
}

// connected forgets what an earlier connection has told, and reports whether there was one:
// a broker that has restarted no longer knows of the agents that died meanwhile.
func (l *Link) connected() (again bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	again, l.readyAt = !l.readyAt.IsZero(), time.Now()
	if again {
		for i := range l.heard {
			l.heard[i].status = nil
		}
		for _, r := range l.retained {
			r.atBroker = false
		}
	}
	return again
}

func (l *Link) takeStatus(bay int, payload []byte) {
	var latest *status.Status
	var err error
	if len(payload) > 0 {
		var s status.Status
		s, err = status.Parse(payload)
		if err == nil {
			latest = &s
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.heard[bay].status, l.heard[bay].unreadable = latest, err
}

func (l *Link) takePresent(bay int, payload []byte) {
	present, err := records.Parse[records.Present](payload)
	l.mu.Lock()
	defer l.mu.Unlock()
	was := l.heard[bay].present
	l.heard[bay].present = nil
	if err != nil {
		return
	}
	l.heard[bay].present = &present
	if s := present.Stay; s != nil && was != nil && s.Revision == 1 && (was.Stay == nil || was.Stay.ID != s.ID) {
		l.queueEvents(store.Event{At: s.Arrival, Kind: store.StayStarted, Bay: l.gn.Spec.Agents[bay].Name, Stay: s.ID, Card: s.Card, Text: "A car has plugged in."})
	}
}

func (l *Link) takeLoad(circuit string, payload []byte) {
	load, err := messages.ParseOtherLoad(payload)
	if err != nil || load.PowerKW == nil && load.CurrentA == nil {
		return // The agents report such a message.
	}
	var kW float64
	switch {
	case load.Flow != nil:
		kW = load.Flow.ImportKW - load.Flow.CarsKW
	case load.PowerKW != nil:
		kW = *load.PowerKW
	default:
		kW = (load.CurrentA[0] + load.CurrentA[1] + load.CurrentA[2]) * l.gn.Spec.Volts() / 1000
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.others[circuit] = otherLoad{kW, time.Now(), load.Flow != nil}
}

// takeRecords stores an agent's stays, and only then tells it so. A stay that cannot be right stays with the agent, and shows as a fault.
func (l *Link) takeRecords(bay int, payload []byte) {
	name := l.gn.Spec.Agents[bay].Name
	batch, refused := records.Parse[records.Batch](payload)
	receipt := records.Receipt{Version: records.Version, Revisions: map[string]int{}}
	var sound []records.Stay
	for _, stay := range batch.Stays {
		err := stay.Check()
		if err == nil && (stay.Bay != name || stay.Departure.IsZero()) {
			err = errors.New("it is another bay's, or has no departure")
		}
		if err != nil {
			refused = cmp.Or(refused, fmt.Errorf("stay %.64q: %w", stay.ID, err))
			continue
		}
		sound, receipt.Revisions[stay.ID] = append(sound, stay), stay.Revision
	}
	l.mu.Lock()
	l.heard[bay].refused = refused
	l.mu.Unlock()
	// The agent sends them again, so they need not wait behind much.
	if len(sound) == 0 || len(l.writes) > maxWrites/4 {
		return
	}
	l.queue(func(ctx context.Context) error {
		if err := l.store.AddStays(ctx, l.Name(), sound); err != nil {
			return err
		}
		l.client.Publish(mqtt.Message{Topic: config.ReceiptTopic(l.identity(), name), Payload: encode(receipt)})
		return nil
	})
}

func (l *Link) queue(write func(context.Context) error) {
	select {
	case l.writes <- write:
	default:
		l.log.Error("the disk is too slow, so a load or an event was not stored")
	}
}

func (l *Link) queueEvents(events ...store.Event) {
	for i := range events {
		events[i].Network = l.Name()
	}
	if len(events) > 0 {
		l.queue(func(ctx context.Context) error { return l.store.AddEvents(ctx, events...) })
	}
}

func (l *Link) queueLoads(loads []store.Load) {
	if len(loads) > 0 {
		l.queue(func(ctx context.Context) error { return l.store.PutLoads(ctx, l.Name(), loads) })
	}
}

// write does the writes until their channel is closed.
func (l *Link) write(ctx context.Context) {
	for do := range l.writes {
		err := do(ctx)
		l.mu.Lock()
		if err != nil && l.storeErr == nil {
			l.log.Error("cannot write to the database", "error", err)
		}
		l.storeErr = err
		l.mu.Unlock()
	}
}
