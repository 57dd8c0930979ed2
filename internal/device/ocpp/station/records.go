package station

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	// keptStarts is how many starts are recognised when a charger repeats them.
	keptStarts = 64
	// idEpoch makes ids from the clock, so that they stay unique if the state is lost, and fit 32 bits until 2088.
	idEpoch = 1_600_000_000
)

// saved is what a station knows across restarts.
type saved struct {
	Nameplate *Nameplate `json:"boot,omitempty"`
	// Version is the subprotocol that the charger last connected with.
	Version string       `json:"protocol,omitempty"`
	Starts  []assignedID `json:"starts,omitempty"` // oldest first
	Stays   map[int]stay `json:"stays,omitempty"`  // by connector
	// Expected is a start that is not yet among the Stays.
	Expected *Start `json:"expected,omitempty"`
}

// Nameplate is what a charger says of itself when it boots.
type Nameplate struct {
	Vendor   string `json:"chargePointVendor"`
	Model    string `json:"chargePointModel"`
	Firmware string `json:"firmwareVersion"`
}

// assignedID is the id that was given to the start of a transaction.
type assignedID struct {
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
		r.state, _, err = r.file.Load()
		if err != nil {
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

// Nameplate returns the charger's, and false if it has never sent one.
func (s *Station) Nameplate() (Nameplate, bool) {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state.Nameplate == nil {
		return Nameplate{}, false
	}
	return *r.state.Nameplate, true
}

// SetNameplate stores the charger's nameplate.
func (s *Station) SetNameplate(n Nameplate) {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state.Nameplate == nil || *r.state.Nameplate != n {
		r.state.Nameplate = &n
		r.save()
	}
}

// Version returns the subprotocol that the charger last connected with, or "" if it never has.
func (s *Station) Version() string {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state.Version == "" && (r.state.Nameplate != nil || len(r.state.Starts) > 0) {
		return rpc.Version16 // The file is from before there was another.
	}
	return r.state.Version
}

func (s *Station) setVersion(version string) (changed bool) {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	changed = r.state.Version != version
	if changed {
		r.state.Version = version
		r.save()
	}
	return changed
}

// AssignTransactionID numbers a transaction, for a charger that does not. The key identifies the start,
// so that a charger that missed the answer and asks again gets the same id.
func (s *Station) AssignTransactionID(key string, now time.Time) int {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	starts := r.state.Starts
	if i := slices.IndexFunc(starts, func(a assignedID) bool { return a.Key == key }); i >= 0 {
		return starts[i].ID
	}
	id := int(max(now.Unix()-idEpoch, 1))
	if len(starts) > 0 {
		id = max(id, starts[len(starts)-1].ID+1)
	}
	r.state.Starts = slices.Concat(starts[max(0, len(starts)-keptStarts+1):], []assignedID{{id, key}})
	r.save()
	return id
}

// setStays stores the stays unless only their energy differs, by under 1 kWh. After a restart the meter's register gives that back.
func (r *records) setStays(stays map[int]stay) {
	r.mu.Lock()
	defer r.mu.Unlock()
	same := maps.EqualFunc(r.state.Stays, stays, func(old, now stay) bool {
		return old.Name == now.Name && old.Phase == now.Phase && old.Transaction == now.Transaction && old.ExceedsLimit == now.ExceedsLimit &&
			old.Tag == now.Tag && old.Accepted == now.Accepted && old.Needs == now.Needs &&
			(old.Energy.Last == nil) == (now.Energy.Last == nil) && now.Energy.KWh-old.Energy.KWh < 1
	})
	if start := r.state.Expected; start != nil && stays[start.Connector].Transaction == start.Transaction {
		r.state.Expected, same = nil, false
	}
	if !same {
		r.state.Stays = stays
		r.save()
	}
}
