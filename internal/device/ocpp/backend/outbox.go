package backend

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	// maxDiskBytes holds about 50,000 messages, since each takes a block.
	maxDiskBytes   = 200 << 20
	blockBytes     = 4096
	maxMemoryBytes = 4 << 20
	// keptDelivered is how many delivered messages are still recognised when a charger repeats them.
	keptDelivered = 64
	maxRefused    = 1000
	refusedDir    = "refused"
)

var (
	errFull = errors.New("the queue for the back end is full")

	messageFileName = regexp.MustCompile(`^(\d{16})-([0-9a-f]{32})$`)
)

// message is a call that waits for the back end.
type message struct {
	Action  string          `json:"action"`
	Payload json.RawMessage `json:"payload"`
	// Transaction is our id for the transaction that a StartTransaction opens.
	Transaction int `json:"transaction,omitempty"`
	// Version is that of OCPP. A message without one is of OCPP 1.6.
	Version string `json:"protocol,omitempty"`
}

func (m message) version() string { return cmp.Or(m.Version, rpc.Version16) }

func (m message) digest() string {
	sum := sha256.Sum256(slices.Concat([]byte(m.Action), m.Payload))
	return hex.EncodeToString(sum[:16])
}

// entry is a message's place in the queue. The message is in its file, or else in memory.
type entry struct {
	digest  string
	bytes   int64
	file    string
	message message
	// done closes when the entry leaves the queue. Then answer is the back end's, if it gave one.
	done   chan struct{}
	answer json.RawMessage
}

// outbox is a queue that survives the process, with a file for each message.
type outbox struct {
	dir string
	log *slog.Logger

	// storing is held while a message is written, and guards next. Whoever only looks at the queue never waits for the disk.
	storing sync.Mutex
	next    uint64

	mu                     sync.Mutex
	queue, recent          []*entry
	diskBytes, memoryBytes int64
}

func openOutbox(dir string, log *slog.Logger) (*outbox, error) {
	o := &outbox{dir: dir, log: log}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("read the queue for the back end: %w", err)
	}
	refused, _ := os.ReadDir(filepath.Join(dir, refusedDir)) // They are pruned by number, so numbers go on from theirs.
	for i, file := range slices.Concat(files, refused) {
		name := messageFileName.FindStringSubmatch(file.Name())
		info, err := file.Info()
		if name == nil || err != nil {
			continue
		}
		number, _ := strconv.ParseUint(name[1], 10, 64) // The pattern admits only digits.
		o.next = max(o.next, number+1)
		if i < len(files) {
			o.push(&entry{digest: name[2], bytes: info.Size(), file: filepath.Join(dir, file.Name())})
		}
	}
	return o, nil
}

func messageFile(path string) store.File[message] { return store.File[message]{Path: path, Version: 1} }

func (o *outbox) push(e *entry) {
	e.done, e.bytes = make(chan struct{}), max(e.bytes, blockBytes)
	*o.usage(e) += e.bytes
	o.queue = append(o.queue, e)
}

func (o *outbox) usage(e *entry) *int64 {
	if e.file == "" {
		return &o.memoryBytes
	}
	return &o.diskBytes
}

// add queues a message on disk, or else in memory. With once, a repeat returns the first one's entry.
func (o *outbox) add(m message, once bool) (*entry, error) {
	o.storing.Lock()
	defer o.storing.Unlock()
	e := &entry{digest: m.digest(), bytes: int64(len(m.Payload))}
	switch same, room := o.find(e); {
	case once && same != nil:
		return same, nil
	case !room:
		return nil, errFull
	}
	e.file = filepath.Join(o.dir, fmt.Sprintf("%016d-%s", o.next, e.digest))
	o.next++
	err := messageFile(e.file).Save(m)
	o.mu.Lock()
	defer o.mu.Unlock()
	if err != nil {
		o.log.Error("cannot store a message for the back end", "error", err)
		e.file = ""
		return e, o.pushToMemory(e, m)
	}
	o.push(e)
	return e, nil
}

// find returns any waiting or recent entry for the same message, and whether the disk's quota has room for another.
func (o *outbox) find(e *entry) (same *entry, room bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, list := range [][]*entry{o.recent, o.queue} {
		if i := slices.IndexFunc(list, func(other *entry) bool { return other.digest == e.digest }); i >= 0 {
			same = list[i]
		}
	}
	return same, o.diskBytes+e.bytes <= maxDiskBytes
}

// addInMemory queues a message that need not survive the process, if there is room.
func (o *outbox) addInMemory(m message) {
	o.mu.Lock()
	defer o.mu.Unlock()
	_ = o.pushToMemory(&entry{bytes: int64(len(m.Payload))}, m)
}

func (o *outbox) pushToMemory(e *entry, m message) error {
	if o.memoryBytes+e.bytes > maxMemoryBytes {
		return errFull
	}
	e.message = m
	o.push(e)
	return nil
}

func (o *outbox) length() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.queue)
}

// first returns the oldest entry and its message, or nil. Only one goroutine takes from the queue.
func (o *outbox) first() (*entry, message, error) {
	for o.length() > 0 {
		o.mu.Lock()
		e := o.queue[0]
		o.mu.Unlock()
		if e.file == "" {
			return e, e.message, nil
		}
		m, found, err := messageFile(e.file).Load()
		if _, damaged := errors.AsType[*store.SetAsideError](err); found || err != nil && !damaged {
			return e, m, err
		}
		o.log.Error("a message for the back end is damaged or missing", "file", e.file, "error", err)
		o.remove(e, nil)
	}
	return nil, message{}, nil
}

// remove takes the oldest entry out of the queue.
func (o *outbox) remove(e *entry, answer json.RawMessage) {
	if e.file != "" {
		_ = os.Remove(e.file) // At worst it is sent again after a restart.
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	*o.usage(e) -= e.bytes
	o.queue[0], o.queue = nil, o.queue[1:]
	o.recent = append(o.recent[max(0, len(o.recent)-keptDelivered+1):], e)
	e.answer, e.message = answer, message{}
	close(e.done)
}

// refuse removes the oldest entry, and keeps its file for a person to look at.
func (o *outbox) refuse(e *entry) {
	defer o.remove(e, nil)
	if e.file == "" {
		return
	}
	dir := filepath.Join(o.dir, refusedDir)
	if err := errors.Join(os.MkdirAll(dir, 0o700), os.Rename(e.file, filepath.Join(dir, filepath.Base(e.file)))); err != nil {
		o.log.Error("cannot keep a refused message", "error", err)
	}
	if files, _ := os.ReadDir(dir); len(files) > maxRefused {
		_ = os.Remove(filepath.Join(dir, files[0].Name()))
	}
}
