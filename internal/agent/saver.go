package agent

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
)

const (
	// saveEvery spares the flash of small devices.
	saveEvery = 10 * time.Second
	// lostFor is how long a damaged file stays among the conditions.
	lostFor = time.Hour
)

// saver keeps a site's memory and its safety layer's record on disk.
type saver struct {
	log    *slog.Logger
	memory *stateFile[site.Memory]
	record *stateFile[safety.Record]

	revision uint64
	savedAt  time.Time
	// recordDue is true while a record waits for the disk, which it last tried at recordTriedAt.
	recordDue     bool
	recordTriedAt time.Time

	loadErr error
	lostAt  time.Time
}

// stateFile is saved from a goroutine of its own: a slow disk must not hold up a limit.
type stateFile[T any] struct {
	store.File[T]
	pending chan T
	done    chan struct{}
	failed  atomic.Pointer[error]
}

func newStateFile[T any](path string, version int) *stateFile[T] {
	f := &stateFile[T]{File: store.File[T]{Path: path, Version: version}, pending: make(chan T, 1), done: make(chan struct{})}
	go func() {
		defer close(f.done)
		for state := range f.pending {
			f.failed.Store(new(f.Save(state)))
		}
	}()
	return f
}

func (f *stateFile[T]) busy() bool { return len(f.pending) > 0 }

func (f *stateFile[T]) failure() error {
	if err := f.failed.Load(); err != nil {
		return *err
	}
	return nil
}

func (f *stateFile[T]) close() {
	close(f.pending)
	<-f.done
}

// newSaver returns a saver that keeps nothing if dir is empty.
func newSaver(dir string, log *slog.Logger) *saver {
	s := &saver{log: log}
	if dir != "" {
		s.memory = newStateFile[site.Memory](filepath.Join(dir, "site.state"), site.MemoryVersion)
		s.record = newStateFile[safety.Record](filepath.Join(dir, "safety.state"), safety.RecordVersion)
	}
	return s
}

func (s *saver) load() (memory site.Memory, record safety.Record) {
	if s.memory == nil {
		s.log.Warn("there is no state folder, so this charger's history ends with the process, and a restart can pause its car")
		return memory, record
	}
	memory, _, memoryErr := s.memory.Load()
	record, _, recordErr := s.record.Load()
	s.loadErr = cmp.Or(memoryErr, recordErr)
	return memory, record
}

// offer saves what has changed or failed to be saved, unless that was tried a moment ago.
func (s *saver) offer(now time.Time, core *site.Core) {
	if s.memory == nil {
		return
	}
	_, due := core.TakeRecord(now)
	s.recordDue = s.recordDue || due || (s.record.failure() != nil && now.Sub(s.recordTriedAt) >= saveEvery)
	if s.recordDue && !s.record.busy() {
		s.recordDue, s.recordTriedAt = false, now
		s.record.pending <- core.Record()
	}
	// The first save finds out a bad disk before there is any history to lose.
	saved := !s.savedAt.IsZero() && core.Revision() == s.revision && s.memory.failure() == nil
	if saved || now.Sub(s.savedAt) < saveEvery || s.memory.busy() {
		return
	}
	s.revision, s.savedAt = core.Revision(), now
	s.memory.pending <- core.Memory()
}

func (s *saver) failure() error {
	if s.memory == nil {
		return nil
	}
	return cmp.Or(s.memory.failure(), s.record.failure())
}

func (s *saver) lost(now time.Time) error {
	if s.lostAt.IsZero() {
		s.lostAt = now
	}
	if now.Sub(s.lostAt) > lostFor {
		return nil
	}
	return s.loadErr
}

func (s *saver) close(core *site.Core) {
	if s.memory == nil {
		return
	}
	if core != nil {
		record := core.Record()
		record.Final = true
		s.record.pending <- record
		s.memory.pending <- core.Memory()
	}
	s.record.close()
	s.memory.close()
	if err := s.failure(); err != nil {
		s.log.Error("the state was not saved", "error", err)
	}
}
