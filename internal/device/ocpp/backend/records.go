package backend

import (
	"encoding/json"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
)

const (
	maxMappings = 1000
	maxTags     = 2000
	// unknownTransaction is OCPP's id for a transaction whose start the back end did not take.
	unknownTransaction = -1
)

// TagInfo is OCPP's IdTagInfo.
type TagInfo struct {
	Status      string `json:"status"`
	ExpiryDate  string `json:"expiryDate,omitempty"`
	ParentIDTag string `json:"parentIdTag,omitempty"`
}

// Accepted is the status of whatever OCPP allows.
const Accepted = "Accepted"

func verdictOf(answer json.RawMessage) *TagInfo {
	var a struct {
		Info *TagInfo `json:"idTagInfo"`
	}
	if json.Unmarshal(answer, &a) != nil || a.Info == nil || a.Info.Status == "" {
		return nil
	}
	return a.Info
}

// savedState is the state besides the queue. Its lists are oldest first.
type savedState struct {
	// Boot is a BootNotification that the back end has yet to accept.
	Boot             json.RawMessage `json:"boot,omitempty"`
	HeartbeatSeconds int32           `json:"heartbeatSeconds,omitempty"`
	IDs              []mapping       `json:"ids,omitempty"`
	Tags             []knownTag      `json:"tags,omitempty"`
}

type mapping struct {
	Ours   int `json:"ours"`
	Theirs int `json:"theirs"`
}

type knownTag struct {
	Tag     string    `json:"tag"`
	Expires time.Time `json:"expires,omitzero"`
}

// records keeps the savedState on disk.
type records struct {
	file store.File[savedState]
	log  *slog.Logger

	mu    sync.Mutex
	state savedState
}

func openRecords(path string, log *slog.Logger) *records {
	r := &records{file: store.File[savedState]{Path: path, Version: 1}, log: log}
	var err error
	r.state, _, err = r.file.Load()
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

func (r *records) boot() json.RawMessage {
	r.mu.Lock()
	defer r.mu.Unlock()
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

// learnTag notes the verdict in an answer on the tag in its request.
func (r *records) learnTag(request, answer json.RawMessage) {
	var asked struct {
		Tag string `json:"idTag"`
	}
	verdict := verdictOf(answer)
	if verdict == nil || json.Unmarshal(request, &asked) != nil || asked.Tag == "" {
		return
	}
	r.update(func(state *savedState) {
		state.Tags = slices.DeleteFunc(state.Tags, func(k knownTag) bool { return strings.EqualFold(k.Tag, asked.Tag) })
		if verdict.Status == Accepted || verdict.Status == "ConcurrentTx" {
			expires, _ := time.Parse(time.RFC3339, verdict.ExpiryDate) // Zero is never.
			state.Tags = append(newest(state.Tags, maxTags-1), knownTag{asked.Tag, expires})
		}
	})
}

func (r *records) knows(tag string, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.state.Tags, func(k knownTag) bool {
		return strings.EqualFold(k.Tag, tag) && (k.Expires.IsZero() || now.Before(k.Expires))
	})
}

func newest[T any](list []T, n int) []T { return list[max(0, len(list)-n):] }
