package ocpp

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
)

const (
	// keptStarts is how many starts are recognised when a charger repeats them.
	keptStarts = 64
	// idEpoch makes ids from the clock, so that they stay unique if the state is lost, and fit 32 bits until 2088.
	idEpoch = 1_600_000_000
)

// saved is what a station knows across restarts.
type saved struct {
	Boot   *bootNotification `json:"boot,omitempty"`
	Starts []start           `json:"starts,omitempty"` // oldest first
	Stays  map[int]stay      `json:"stays,omitempty"`  // by connector
}

type start struct {
	ID  int    `json:"id"`
	Key string `json:"key"`
}

// records keeps the saved state. Charging goes on if the disk fails.
type records struct {
	file store.File[saved] // with no path, nothing is stored
	log  *slog.Logger

	mu    sync.Mutex
	state saved
}

func openRecords(path string, log *slog.Logger) *records {
	r := &records{file: store.File[saved]{Path: path, Version: 1}, log: log}
	if path != "" {
		var err error
		if r.state, _, err = r.file.Load(); err != nil {
			log.Error("the charger's sessions are lost, and will be rebuilt from what it says", "error", err)
		}
	}
	return r
}

func (r *records) save() {
	if r.file.Path == "" {
		return
	}
	if err := r.file.Save(r.state); err != nil {
		r.log.Error("cannot store the charger's sessions", "error", err)
	}
}

func (r *records) boot() *bootNotification {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.state.Boot
}

func (r *records) setBoot(boot bootNotification) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state.Boot == nil || *r.state.Boot != boot {
		r.state.Boot = &boot
		r.save()
	}
}

// transactionID gives a start its id, and the same one if the charger missed the answer and asks again.
func (r *records) transactionID(request startTransaction, now time.Time) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := fmt.Sprintf("%d %.40s %v %s", request.Connector, request.Timestamp, *request.MeterWh, request.Tag)
	starts := r.state.Starts
	if i := slices.IndexFunc(starts, func(s start) bool { return s.Key == key }); i >= 0 {
		return starts[i].ID
	}
	id := int(max(now.Unix()-idEpoch, 1))
	if len(starts) > 0 {
		id = max(id, starts[len(starts)-1].ID+1)
	}
	r.state.Starts = slices.Concat(starts[max(0, len(starts)-keptStarts+1):], []start{{id, key}})
	r.save()
	return id
}

// setStays stores the stays if they differ by more than a little energy, which the register will make up.
func (r *records) setStays(stays map[int]stay) {
	r.mu.Lock()
	defer r.mu.Unlock()
	same := maps.EqualFunc(r.state.Stays, stays, func(old, now stay) bool {
		return old.Name == now.Name && old.Phase == now.Phase && old.Transaction == now.Transaction && old.Disobeys == now.Disobeys &&
			(old.Energy.Last == nil) == (now.Energy.Last == nil) && now.Energy.KWh-old.Energy.KWh < 1
	})
	if !same {
		r.state.Stays = stays
		r.save()
	}
}
