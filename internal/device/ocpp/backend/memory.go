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

// remembrance is the state besides the queue. Its lists are oldest first.
type remembrance struct {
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

type memory struct {
	file store.File[remembrance]
	log  *slog.Logger

	mu    sync.Mutex
	state remembrance
}

func openMemory(path string, log *slog.Logger) *memory {
	m := &memory{file: store.File[remembrance]{Path: path, Version: 1}, log: log}
	var err error
	if m.state, _, err = m.file.Load(); err != nil {
		log.Error("the back end's transaction ids and known tags are lost", "error", err)
	}
	return m
}

func (m *memory) update(change func(*remembrance)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.state)
	if err := m.file.Save(m.state); err != nil {
		m.log.Error("cannot store the back end's state", "error", err)
	}
}

func (m *memory) boot() json.RawMessage {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.state.Boot
}

func (m *memory) heartbeat() time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	return interval(m.state.HeartbeatSeconds)
}

func (m *memory) mapID(ours, theirs int) {
	m.update(func(r *remembrance) { r.IDs = append(newest(r.IDs, maxMappings-1), mapping{ours, theirs}) })
}

// theirID leaves an unknown id as it is: that transaction began before the agent came between the two.
func (m *memory) theirID(ours int) (theirs int, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, id := range slices.Backward(m.state.IDs) {
		if id.Ours == ours {
			return id.Theirs, true
		}
	}
	return ours, false
}

func (m *memory) ourID(theirs int) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, id := range slices.Backward(m.state.IDs) {
		if id.Theirs == theirs {
			return id.Ours
		}
	}
	return theirs
}

// learnTag notes the verdict in an answer on the tag in its request.
func (m *memory) learnTag(request, answer json.RawMessage) {
	var r struct {
		Tag string `json:"idTag"`
	}
	verdict := verdictOf(answer)
	if verdict == nil || json.Unmarshal(request, &r) != nil || r.Tag == "" {
		return
	}
	m.update(func(state *remembrance) {
		state.Tags = slices.DeleteFunc(state.Tags, func(k knownTag) bool { return strings.EqualFold(k.Tag, r.Tag) })
		if verdict.Status == Accepted || verdict.Status == "ConcurrentTx" {
			expires, _ := time.Parse(time.RFC3339, verdict.ExpiryDate) // Zero is never.
			state.Tags = append(newest(state.Tags, maxTags-1), knownTag{r.Tag, expires})
		}
	})
}

func (m *memory) knows(tag string, now time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.ContainsFunc(m.state.Tags, func(k knownTag) bool {
		return strings.EqualFold(k.Tag, tag) && (k.Expires.IsZero() || now.Before(k.Expires))
	})
}

func newest[T any](list []T, n int) []T { return list[max(0, len(list)-n):] }
