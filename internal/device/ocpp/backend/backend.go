// Package backend passes a charger's OCPP 1.6 on to a billing system, and that system's commands back.
//
// The charger never depends on it. Transactions get their ids from the agent, wait on
// disk until the back end has answered them, and go out in order under the back end's ids.
package backend

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// answerWithin is how long a charger is kept waiting for the back end's answer.
const answerWithin = 5 * time.Second

var (
	errDown       = errors.New("the back end is not connected")
	errNotDurable = errors.New("the message can be neither stored nor delivered")
)

// Charger is the charger's side of the pass-through.
type Charger interface {
	// Command sends the charger a call, and returns its answer.
	Command(action string, payload json.RawMessage) rpc.Reply
	// TransactionRefused says that the back end refused a transaction that has already begun.
	TransactionRefused(transaction int)
}

// Options configure a Backend.
type Options struct {
	Config               config.OCPPBackend
	SecretsDir, StateDir string
	Charger              Charger
	Logger               *slog.Logger
}

// Backend is one charger's link to its back end. It is safe for concurrent use.
type Backend struct {
	Options

	outbox  *outbox
	records *records
	wake    chan struct{}

	mu       sync.Mutex
	conn     *rpc.Conn // nil until the back end has accepted the charger
	problem  error
	online   bool // whether the charger is connected
	statuses map[int]json.RawMessage
}

// Open loads what an earlier run left undelivered.
func Open(options Options) (*Backend, error) {
	outbox, err := openOutbox(filepath.Join(options.StateDir, "outbox"), options.Logger)
	if err != nil {
		return nil, err
	}
	return &Backend{
		Options:  options,
		outbox:   outbox,
		records:  openRecords(filepath.Join(options.StateDir, "backend.state"), options.Logger),
		wake:     make(chan struct{}, 1),
		statuses: map[int]json.RawMessage{},
	}, nil
}

func (b *Backend) wakeSender() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// SetOnline says whether the charger is connected. The back end sees the same, once the queue is empty.
func (b *Backend) SetOnline(online bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.online = online
	b.wakeSender()
}

// Problem returns why the back end takes no messages, or nil.
func (b *Backend) Problem() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.problem
}

func (b *Backend) accepted() *rpc.Conn {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.conn
}

// setAccepted records the link's state. When the link comes up, it queues each connector's last status.
func (b *Backend) setAccepted(conn *rpc.Conn, problem error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if conn != nil && b.conn == nil {
		for _, connector := range slices.Sorted(maps.Keys(b.statuses)) {
			b.outbox.addInMemory(message{Action: "StatusNotification", Payload: b.statuses[connector]})
		}
	}
	b.conn, b.problem = conn, problem
}

// Boot stores a BootNotification, which is sent before anything else.
func (b *Backend) Boot(payload json.RawMessage) {
	b.records.update(func(m *savedState) { m.Boot = payload })
	b.wakeSender()
}

// Status passes a StatusNotification on. While the back end is down, only each connector's last is kept.
func (b *Backend) Status(connector int, payload json.RawMessage) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.statuses[connector] = payload
	if b.conn != nil {
		b.outbox.addInMemory(message{Action: "StatusNotification", Payload: payload})
		b.wakeSender()
	}
}

// Ask passes a call on at once, and fails if the back end does not answer soon.
func (b *Backend) Ask(action string, payload json.RawMessage) (json.RawMessage, error) {
	conn := b.accepted()
	if conn == nil {
		return nil, errDown
	}
	answer, err := rpc.Call[json.RawMessage](conn, action, payload, rpc.Timeouts{Send: answerWithin / 2, Answer: answerWithin})
	if err == nil && action == "Authorize" {
		b.records.learnTag(payload, answer)
	}
	return answer, err
}

// Start queues a StartTransaction under our id for it. It returns the back end's verdict if that comes soon.
func (b *Backend) Start(ctx context.Context, transaction int, payload json.RawMessage) (*TagInfo, error) {
	if _, delivered := b.records.theirID(transaction); delivered {
		return nil, nil
	}
	e, err := b.queue(ctx, message{Action: "StartTransaction", Payload: payload, Transaction: transaction}, true)
	if err != nil || !b.await(ctx, e) {
		return nil, err
	}
	return verdictOf(e.answer), nil
}

// Record queues a MeterValues or StopTransaction, unless the charger is repeating itself.
// After an error the charger must be refused, so that it keeps the message.
func (b *Backend) Record(ctx context.Context, action string, payload json.RawMessage) error {
	_, err := b.queue(ctx, message{Action: action, Payload: payload}, true)
	return err
}

// Notify queues any other call that needs no answer.
func (b *Backend) Notify(ctx context.Context, action string, payload json.RawMessage) error {
	_, err := b.queue(ctx, message{Action: action, Payload: payload}, false)
	return err
}

// queue returns once the message is on disk, or with the back end.
func (b *Backend) queue(ctx context.Context, m message, once bool) (*entry, error) {
	e, err := b.outbox.add(m, once)
	b.wakeSender()
	if err == nil && e.file == "" && !b.await(ctx, e) {
		err = errNotDurable
	}
	return e, err
}

// await reports whether the entry leaves the queue soon.
func (b *Backend) await(ctx context.Context, e *entry) bool {
	if b.accepted() != nil {
		select {
		case <-e.done:
		case <-time.After(answerWithin):
		case <-ctx.Done():
		}
	}
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}

// Knows reports whether the back end accepted a tag the last time that it saw it, and the tag has not expired.
func (b *Backend) Knows(tag string) bool { return b.records.knows(tag, time.Now()) }
