package agent

import (
	"errors"
	"path/filepath"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/site/records"
)

const bayFileName, outboxFileName = "stay.state", "records.state"

// savedBay is the stay under way, and whether the owner has closed the bay.
type savedBay struct {
	records.Keeper
	Closed bool `json:"closed,omitempty"`
}

// recordFiles keeps a recorder's state on disk, from a goroutine of its own: a slow disk must not hold up a limit.
// The outbox has its own file, since it can be large and seldom changes.
type recordFiles struct {
	bayFile    store.File[savedBay]
	outboxFile store.File[records.Outbox]
	wake, done chan struct{}
	closed     bool
	loadErr    error
	loadedAt   time.Time

	mu            sync.Mutex
	bay           savedBay
	outbox        records.Outbox
	outboxChanged bool
	// given counts the calls of save, and tried those that have been written or have failed.
	given, tried int
	err          error
}

// newRecordFiles returns files that keep nothing if dir is empty.
func newRecordFiles(dir string) *recordFiles {
	f := &recordFiles{wake: make(chan struct{}, 1), done: make(chan struct{})}
	if dir != "" {
		f.bayFile = store.File[savedBay]{Path: filepath.Join(dir, bayFileName), Version: records.KeeperVersion}
		f.outboxFile = store.File[records.Outbox]{Path: filepath.Join(dir, outboxFileName), Version: records.OutboxVersion}
	}
	go func() {
		defer close(f.done)
		for range f.wake {
			f.write()
		}
	}()
	return f
}

func (f *recordFiles) load() (bay savedBay, outbox records.Outbox) {
	if f.bayFile.Path == "" {
		return bay, outbox
	}
	bay, _, bayErr := f.bayFile.Load()
	outbox, _, outboxErr := f.outboxFile.Load()
	f.loadErr, f.loadedAt = errors.Join(bayErr, outboxErr), time.Now()
	return bay, outbox
}

// save returns at once. Only the latest state is written.
func (f *recordFiles) save(bay savedBay, outbox records.Outbox, outboxChanged bool) {
	if f.bayFile.Path == "" || f.closed {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.bay, f.outbox, f.outboxChanged = bay, outbox, f.outboxChanged || outboxChanged
	f.given++
	if len(f.wake) == 0 {
		f.wake <- struct{}{}
	}
}

// write saves the outbox first. After a crash between the two, a stay is in both, and its id has it count once.
func (f *recordFiles) write() {
	f.mu.Lock()
	bay, outbox, outboxChanged, given := f.bay, f.outbox, f.outboxChanged || f.err != nil, f.given
	f.outboxChanged = false
	f.mu.Unlock()
	var err error
	if outboxChanged {
		err = f.outboxFile.Save(outbox)
	}
	if err == nil {
		err = f.bayFile.Save(bay)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.tried, f.err = given, err
}

// busy reports whether a write is under way.
func (f *recordFiles) busy() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tried != f.given
}

func (f *recordFiles) failure() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.err
}

func (f *recordFiles) lost() error {
	if time.Since(f.loadedAt) > lostFor {
		return nil
	}
	return f.loadErr
}

func (f *recordFiles) close() {
	f.closed = true
	close(f.wake)
	<-f.done
}
