// Package backend passes a charger's OCPP on to a billing system of the same version, and that system's commands back.
//
// The charger never depends on it. Transactions wait on disk until the back end has answered them, and go out
// in order. In OCPP 1.6 they get their ids from the agent, and go out under the back end's.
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

const (
	// answerWithin is how long a charger is kept waiting for the back end's answer.
	answerWithin = 5 * time.Second
	// vouchedAnswerWithin takes its place for a card that the back end has vouched for.
	vouchedAnswerWithin = time.Second
)

// The contents of a StateDir.
const stateFileName, outboxDir, heldDir = "backend.state", "outbox", "held"

var errNotDurable = errors.New("the message can be neither stored nor delivered")

// Charger is the charger's side of the pass-through.
type Charger interface {
	// Command sends the charger a call in a version of OCPP, and returns its answer.
	Command(version, action string, payload json.RawMessage) rpc.Reply
	// TransactionRefused says that the back end refused a transaction that has already begun.
	TransactionRefused(id string)
	// VersionRefused says that the back end does not speak a version, so that a charger that does must not be served.
	VersionRefused(version string, reason error)
}

// Options configure a Backend.
type Options struct {
	Config               config.OCPPBackend
	SecretsDir, StateDir string
	Charger              Charger
	// ChargerHasCertificate says that the charger shows the agent a certificate, which must not be replaced.
	ChargerHasCertificate bool
	// Moved says that the agent has had another disk, which may yet be given to Inherit.
	Moved  bool
	Logger *slog.Logger
}

// Backend is one charger's link to its back end. It is safe for concurrent use.
// The methods that take the charger's messages do nothing on a nil Backend.
type Backend struct {
	Options

	outbox  *outbox
	records *records
	wake    chan struct{}
	// held has the messages that wait for an earlier disk. holding keeps one from joining them as they are released.
	held    *outbox
	holding sync.Mutex

	mu      sync.Mutex
	conn    *rpc.Conn // nil until the back end has accepted the charger
	problem error
	online  bool // whether the charger is connected
	// version is the one that the charger last connected with, and connVersion that of conn.
	version, connVersion string
	// refusal says why the back end cannot serve refusedVersion.
	refusal        error
	refusedVersion string
	heartbeatAsked bool
	statuses       map[int]json.RawMessage
}

// Open loads what an earlier run left undelivered.
func Open(options Options) (*Backend, error) {
	outbox, outboxErr := openOutbox(filepath.Join(options.StateDir, outboxDir), options.Logger)
	held, heldErr := openOutbox(filepath.Join(options.StateDir, heldDir), options.Logger)
	if err := errors.Join(outboxErr, heldErr); err != nil {
		return nil, err
	}
	return &Backend{
		Options:  options,
		outbox:   outbox,
		held:     held,
		records:  openRecords(filepath.Join(options.StateDir, stateFileName), options.Moved, options.Logger),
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

// SetCharger gives the version that the charger is connected with, or "" while it is away.
// The back end sees it come and go, once the queue is empty.
func (b *Backend) SetCharger(version string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.online = version != ""
	if b.online && version != b.version {
		b.version = version
		clear(b.statuses)
	}
	b.wakeSender()
}

// Refusal returns why a charger must not be served in a version, or nil.
func (b *Backend) Refusal(version string) error {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if version != b.refusedVersion {
		return nil
	}
	return b.refusal
}

func (b *Backend) chargerVersion() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.version
}

// Problem returns why the back end takes no messages, or nil.
func (b *Backend) Problem() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.problem
}

// accepted returns the connection, if the back end has accepted the charger in its present version.
func (b *Backend) accepted() *rpc.Conn {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.connVersion != b.version {
		return nil
	}
	return b.conn
}

// setAccepted records the link's state. When the link comes up, it queues each connector's last status.
func (b *Backend) setAccepted(conn *rpc.Conn, problem error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if conn != nil && b.conn == nil && b.connVersion == b.version {
		for _, connector := range slices.Sorted(maps.Keys(b.statuses)) {
			b.outbox.addInMemory(message{Action: "StatusNotification", Payload: b.statuses[connector], Version: b.version})
		}
	}
	b.conn, b.problem = conn, problem
}

// Boot stores a BootNotification, which is sent before anything else.
func (b *Backend) Boot(payload json.RawMessage) {
	if b == nil {
		return
	}
	version := b.chargerVersion()
	b.records.update(func(m *savedState) { m.Boot, m.BootVersion = payload, version })
	b.wakeSender()
}

// Status passes a StatusNotification on. While the back end is down, only the last under each key is kept.
func (b *Backend) Status(key int, payload json.RawMessage) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.statuses[key] = payload
	if b.conn != nil && b.connVersion == b.version {
		b.outbox.addInMemory(message{Action: "StatusNotification", Payload: payload, Version: b.version})
		b.wakeSender()
	}
}

// Heartbeat passes on the charger's if the back end has asked for it. Otherwise the back end gets the agent's, at its own pace.
func (b *Backend) Heartbeat() {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.heartbeatAsked {
		b.heartbeatAsked = false
		b.outbox.addInMemory(message{Action: "Heartbeat", Payload: json.RawMessage("{}"), Version: b.version})
		b.wakeSender()
	}
}

// Ask passes a call on at once, and returns the back end's answer. If that does not come soon, it returns otherwise.
func (b *Backend) Ask(action string, payload json.RawMessage, otherwise rpc.Reply) rpc.Reply {
	if b == nil {
		return otherwise
	}
	conn := b.accepted()
	if conn == nil {
		return otherwise
	}
	patience := b.patienceFor(payload)
	answer, err := rpc.Call[json.RawMessage](conn, action, payload, rpc.Timeouts{Send: patience / 2, Answer: patience})
	if err != nil {
		return otherwise
	}
	b.records.learnTag(payload, answer)
	return rpc.Reply{Payload: answer}
}

// Start queues a StartTransaction under our id for it. It returns the back end's answer if that comes soon.
func (b *Backend) Start(ctx context.Context, transaction int, payload json.RawMessage) (json.RawMessage, error) {
	if b == nil {
		return nil, nil
	}
	if _, delivered := b.records.theirID(transaction); delivered {
		return nil, nil
	}
	b.records.noteOwn(transaction)
	e, err := b.queue(ctx, message{Action: "StartTransaction", Payload: payload, Transaction: transaction}, true)
	if err != nil || !b.await(ctx, e, b.patienceFor(payload)) {
		return nil, err
	}
	return e.answer, nil
}

// Event queues a TransactionEvent. For one with a card, it returns the back end's answer if that comes soon.
func (b *Backend) Event(ctx context.Context, payload json.RawMessage) (json.RawMessage, error) {
	if b == nil {
		return nil, nil
	}
	e, err := b.queue(ctx, message{Action: "TransactionEvent", Payload: payload}, true)
	if err != nil || cardFieldsOf(payload).card() == "" || !b.await(ctx, e, b.patienceFor(payload)) {
		return nil, err
	}
	return e.answer, nil
}

// Record queues a MeterValues or StopTransaction, unless the charger is repeating itself.
// After an error the charger must be refused, so that it keeps the message.
func (b *Backend) Record(ctx context.Context, action string, payload json.RawMessage) error {
	if b == nil {
		return nil
	}
	m := message{Action: action, Payload: payload}
	if held, err := b.maybeHold(m); held {
		return err
	}
	_, err := b.queue(ctx, m, true)
	return err
}

// Notify queues any other call that needs no answer.
func (b *Backend) Notify(ctx context.Context, action string, payload json.RawMessage) error {
	if b == nil {
		return nil
	}
	_, err := b.queue(ctx, message{Action: action, Payload: payload}, false)
	return err
}

// queue returns once the message is on disk, or with the back end.
func (b *Backend) queue(ctx context.Context, m message, once bool) (*entry, error) {
	m.Version = b.chargerVersion()
	e, err := b.outbox.add(m, once)
	b.wakeSender()
	if err == nil && e.file == "" && !b.await(ctx, e, answerWithin) {
		err = errNotDurable
	}
	return e, err
}

// await reports whether the entry leaves the queue within a time.
func (b *Backend) await(ctx context.Context, e *entry, patience time.Duration) bool {
	if b.accepted() != nil {
		select {
		case <-e.done:
		case <-time.After(patience):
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
