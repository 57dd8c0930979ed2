package backend

import (
	"cmp"
	"encoding/json"
	"log/slog"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	maxMappings = 1000
	// unknownTransaction is OCPP's id for a transaction whose start the back end did not take.
	unknownTransaction = -1
)

// savedState is the state besides the queue. Its lists are oldest first.
type savedState struct {
	// Boot is a BootNotification that the back end has yet to accept.
	Boot json.RawMessage `json:"boot,omitempty"`
	// BootVersion is its version of OCPP, and empty for 1.6.
	BootVersion      string    `json:"bootVersion,omitempty"`
	HeartbeatSeconds int32     `json:"heartbeatSeconds,omitempty"`
	IDs              []mapping `json:"ids,omitempty"`
	// Tags were accepted when last asked about, Started were started by the back end, and Listed are on the charger's local list.
	Tags    []knownTag `json:"tags,omitempty"`
	Started []knownTag `json:"started,omitempty"`
	Listed  []knownTag `json:"listed,omitempty"`
	Move    move       `json:"move,omitzero"`
}

type mapping struct {
	Ours   int `json:"ours"`
	Theirs int `json:"theirs"`
}

// records keeps the savedState on disk.
type records struct {
	file store.File[savedState]
	log  *slog.Logger

	mu    sync.Mutex
	state savedState
}

func openRecords(path string, moved bool, log *slog.Logger) *records {
	r := &records{file: store.File[savedState]{Path: path, Version: 1}, log: log}
	state, found, err := r.file.Load()
	r.state = state
	if moved && !found {
		r.state.Move.Awaiting = true
	}
	if err != nil {
		log.Error("the back end's transaction ids and known tags are lost", "error", err)
	}
	return r
}

func (r *records) update(change func(*savedState)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.state)
	if err := r.file.Save(r.state); err != nil {
		r.log.Error("cannot store the back end's state", "error", err)
	}
}

func (r *records) boot(version string) json.RawMessage {
	r.mu.Lock()
	defer r.mu.Unlock()
	if cmp.Or(r.state.BootVersion, rpc.Version16) != version {
		return nil
	}
	return r.state.Boot
}

func (r *records) heartbeat() time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	return interval(r.state.HeartbeatSeconds)
}

func (r *records) mapID(ours, theirs int) {
	r.update(func(s *savedState) { s.IDs = append(newest(s.IDs, maxMappings-1), mapping{ours, theirs}) })
}

// theirID leaves an unknown id as it is: that transaction began before the agent came between the two.
func (r *records) theirID(ours int) (theirs int, known bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, id := range slices.Backward(r.state.IDs) {
		if id.Ours == ours {
			return id.Theirs, true
		}
	}
	return ours, false
}

func (r *records) ourID(theirs int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, id := range slices.Backward(r.state.IDs) {
		if id.Theirs == theirs {
			return id.Ours
		}
	}
	return theirs
}

func newest[T any](list []T, n int) []T { return list[max(0, len(list)-n):] }
