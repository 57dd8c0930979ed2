package agent

import (
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/site"
)

const (
	// saveEvery spares the flash of small devices.
	saveEvery = 10 * time.Second
	// lostFor is how long a damaged file stays among the conditions.
	lostFor = time.Hour
)

// saver keeps a site's memory on disk, from a goroutine of its own: a slow disk must not hold up a limit.
type saver struct {
	file     store.File[site.Memory]
	log      *slog.Logger
	pending  chan site.Memory
	done     chan struct{}
	revision uint64
	savedAt  time.Time
	failed   atomic.Pointer[error]

	loadErr error
	lostAt  time.Time
}

// newSaver returns a saver that keeps nothing if dir is empty.
func newSaver(dir string, log *slog.Logger) *saver {
	s := &saver{log: log, pending: make(chan site.Memory, 1), done: make(chan struct{})}
	if dir != "" {
		s.file = store.File[site.Memory]{Path: filepath.Join(dir, "site.state"), Version: site.MemoryVersion}
	}
	go func() {
		defer close(s.done)
		for memory := range s.pending {
			s.failed.Store(new(s.file.Save(memory)))
		}
	}()
	return s
}

func (s *saver) load() (memory site.Memory) {
	if s.file.Path == "" {
		s.log.Warn("there is no state folder, so this charger's history ends with the process")
		return memory
	}
	memory, _, s.loadErr = s.file.Load()
	return memory
}

// offer saves the core's memory if it has changed or the last try failed, unless that was a moment ago.
func (s *saver) offer(now time.Time, core *site.Core) {
	// The first save finds out a bad disk before there is any history to lose.
	saved := !s.savedAt.IsZero() && core.Revision() == s.revision && s.failure() == nil
	if s.file.Path == "" || saved || now.Sub(s.savedAt) < saveEvery || len(s.pending) > 0 {
		return
	}
	s.revision, s.savedAt = core.Revision(), now
	s.pending <- core.Memory()
}

func (s *saver) failure() error {
	if err := s.failed.Load(); err != nil {
		return *err
	}
	return nil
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
	if s.file.Path != "" && core != nil {
		s.pending <- core.Memory()
	}
	close(s.pending)
	<-s.done
	if err := s.failure(); err != nil {
		s.log.Error("the state was not saved", "error", err)
	}
}
