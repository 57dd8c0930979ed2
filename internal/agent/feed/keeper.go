package feed

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/mqtt"
)

const (
	formatVersion = 1

	firstRetry = 30 * time.Second
	// listenFirst lets the broker say what was fetched before this agent started.
	listenFirst = 2 * time.Second
	// standbyAfter is how long a standby lets a fetch be overdue.
	standbyAfter = 5 * time.Minute
	// saveEvery spares a device's flash memory, where readings come every second.
	saveEvery = time.Minute
	// publishBytesPerSecond bounds what one feed sends to each agent, on average.
	publishBytesPerSecond = 2000
)

// record is a feed's data, as a reader publishes them and as each agent stores them.
type record struct {
	Version int         `json:"version"`
	Origin  config.Hash `json:"origin"`
	// ReadAt is when the source last answered with data.
	ReadAt time.Time `json:"readAt,omitzero"`
	values
	// Problem is why the reader's last attempt failed.
	Problem string `json:"problem,omitempty"`
}

// snapshot is what other goroutines see of a keeper.
type snapshot struct {
	data    series.Series
	problem string
	failing bool
}

// A poller reads a source. Unchanged is true if there was nothing new to read. Data may come with an error.
type poller interface {
	poll(ctx context.Context, now time.Time, have series.Series) (data values, unchanged bool, err error)
}

// keeper looks after one feed, on one goroutine.
type keeper struct {
	feed    *config.Feed
	publish func(mqtt.Message)
	log     *slog.Logger
	file    store.File[record]
	// topic is where the agent publishes, if it is a reader. topics are those that it hears.
	topic   string
	topics  []string
	standby bool
	poller  poller
	every   time.Duration

	inbox     chan mqtt.Message
	connected chan struct{}
	changed   chan<- struct{}
	snapshot  atomic.Pointer[snapshot]

	record
	failing  bool
	failures int
	// backfilling is set while history is owed, though the latest data may be fresh.
	backfilling bool
	// pollAt is the earliest next attempt. publishing and saving are due where dirty, but not before their time.
	pollAt             time.Time
	publishing, saving pendingWrite
}

// A pendingWrite is data that wait to be published or saved.
type pendingWrite struct {
	dirty     bool
	notBefore time.Time
}

func newKeeper(cfg *config.Agent, f *config.Feed, env Env, changed chan<- struct{}) *keeper {
	k := &keeper{
		feed: f, publish: env.Publish, log: env.Logger.With("signal", f.Name), changed: changed,
		inbox: make(chan mqtt.Message, 64), connected: make(chan struct{}, 1),
		record: record{Version: formatVersion, Origin: f.Origin, values: values{Series: f.Series}},
	}
	for _, reader := range f.Readers {
		k.topics = append(k.topics, cfg.FeedTopic(reader, f))
	}
	if source := f.Source; source != nil {
		k.topic, k.standby = cfg.FeedTopic(cfg.Name, f), slices.Index(f.Readers, cfg.Name) > 0
		switch {
		case source.HTTP != nil:
			k.poller, k.every = newFetcher(f, env), time.Duration(max(1, source.HTTP.EveryMinutes))*time.Minute
			k.pollAt = time.Now().Add(listenFirst)
			if k.standby {
				k.pollAt = time.Now().Add(firstRetry)
			}
		case source.File != "":
			k.poller = &watcher{source: source}
		default:
			k.topics = append(k.topics, source.Topic)
		}
	}
	if env.StateDir != "" && len(f.Readers) > 0 {
		k.file = store.File[record]{Path: filepath.Join(env.StateDir, "signals", url.PathEscape(f.Name)), Version: formatVersion}
		if stored, _, err := k.file.Load(); err != nil {
			k.log.Warn("starting without the stored data", "error", err)
		} else if stored.Origin == f.Origin {
			k.values, k.ReadAt = k.merge(stored.values), stored.ReadAt
		}
	}
	if env.Previous != nil {
		for _, old := range env.Previous.keepers {
			// Where no reader has read the source, the old data are only those of the old config.
			if old.feed.Name == f.Name && old.Origin == f.Origin && !old.ReadAt.IsZero() {
				k.values, k.ReadAt = k.merge(old.values), old.ReadAt
			}
		}
	}
	k.snapshot.Store(&snapshot{data: k.Series})
	return k
}

func (k *keeper) run(ctx context.Context) {
	defer k.store()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-k.inbox:
			k.receive(time.Now(), m)
		case <-k.connected:
			k.publishing = pendingWrite{dirty: k.topic != "" && (!k.ReadAt.IsZero() || k.failing)}
		case <-timer.C:
		}
		if k.poller != nil && !time.Now().Before(k.pollDue(time.Now())) {
			k.poll(ctx)
		}
		// The clock may be set while the agent runs, so no wait is long.
		timer.Reset(min(time.Until(k.flushDue(time.Now())), time.Minute))
	}
}

// pollDue returns when to read the source. A fetch by either reader counts for both.
func (k *keeper) pollDue(now time.Time) time.Time {
	due := k.ReadAt.Add(k.every)
	if k.standby {
		due = due.Add(standbyAfter)
	}
	// A backfill goes by its back-off. A reading from the future was taken on a wrong clock.
	if k.every == 0 || k.backfilling && !k.standby || k.ReadAt.After(now.Add(standbyAfter)) {
		return k.pollAt
	}
	return timeutil.Later(due, k.pollAt)
}

func (k *keeper) poll(ctx context.Context) {
	data, unchanged, err := k.poller.poll(ctx, time.Now(), k.Series)
	now := time.Now()
	k.pollAt = now.Add(max(k.every, watchEvery))
	owed, backfilling := errors.AsType[*backfillError](err)
	k.backfilling = backfilling
	switch {
	case ctx.Err() != nil || unchanged:
	case err == nil:
		k.adopt(now, data)
	default:
		if !data.Series.IsZero() {
			k.takeIn(now, data)
			k.publishing.dirty, k.saving.dirty = true, true
		}
		if backfilling && owed.advanced {
			k.failures = 0
		}
		k.fail(err)
		if k.every > 0 {
			k.pollAt = now.Add(k.backoff(err))
		}
	}
}

// backoff doubles the wait with each failure, up to the usual one, and obeys a server that asks for more.
func (k *keeper) backoff(err error) time.Duration {
	wait := min(firstRetry<<min(k.failures-1, 20), k.every)
	if k.standby { // Two readers that both fail must not use up a service's daily allowance.
		wait *= 4
	}
	if refusal, ok := errors.AsType[*statusError](err); ok {
		wait = max(wait, refusal.retryAfter)
	}
	return wait + rand.N(wait/4)
}

func (k *keeper) receive(now time.Time, m mqtt.Message) {
	if len(m.Payload) == 0 { // A retained message is being cleared.
		return
	}
	if source := k.feed.Source; source != nil && m.Topic == source.Topic {
		if data, err := readMessage(source, m, now, k.Series); err != nil {
			k.fail(err)
		} else if !data.IsZero() {
			k.adopt(now, values{Series: data})
		}
		return
	}
	var heard record
	if err := json.Unmarshal(m.Payload, &heard); err != nil || heard.Version != formatVersion {
		k.log.Warn("a reader's message cannot be used", "topic", m.Topic, "version", heard.Version, "error", err)
		return
	}
	switch {
	case heard.Origin != k.Origin:
	case m.Topic == k.topic && !m.Retain: // An echo.
	case heard.ReadAt.Before(k.ReadAt) && !k.ReadAt.After(now.Add(standbyAfter)):
		k.update(now, heard.merge(k.values))
	default:
		if heard.ReadAt.After(k.ReadAt) && k.standby { // The reader is back, so the standby tries no more.
			k.failing, k.failures = false, 0
		}
		k.ReadAt = heard.ReadAt
		if !k.failing && m.Topic != k.topic {
			k.Problem = heard.Problem
		}
		k.update(now, k.merge(heard.values))
	}
}

// adopt takes in what this agent has read from the source.
func (k *keeper) adopt(now time.Time, data values) {
	if k.failing {
		k.log.Info("the source answers again")
	}
	recovered := k.Problem != ""
	k.Problem, k.failing, k.failures = "", false, 0
	// A fetch is published even if nothing is new, as it tells the standby to wait.
	if k.takeIn(now, data) || recovered || k.poller != nil {
		k.publishing.dirty, k.saving.dirty = true, true
	}
}

// takeIn adds data that were read just now, and reports whether any are new.
func (k *keeper) takeIn(now time.Time, data values) bool {
	k.ReadAt = now.UTC()
	return k.update(now, k.merge(data.within(dropFarFuture(data.Series, now))))
}

// dropFarFuture drops values more than a year ahead: one wrong date would otherwise push all others out of a window.
func dropFarFuture(data series.Series, now time.Time) series.Series {
	from, _ := data.Span()
	return data.Between(from, now.AddDate(1, 0, 1))
}

func (k *keeper) fail(err error) {
	k.failures++
	// The file from which a config was made need not be on the agent's device too.
	k.failing = !errors.Is(err, fs.ErrNotExist) || k.feed.Source.File == "" || !k.ReadAt.IsZero()
	if k.Problem != err.Error() {
		k.Problem, k.publishing.dirty = err.Error(), k.publishing.dirty || k.failing
		k.log.Warn("the source cannot be read; keeping the last good data", "error", err)
	}
	k.snapshot.Store(&snapshot{k.Series, k.Problem, k.failing})
}

// update replaces the data, and reports whether they changed.
func (k *keeper) update(now time.Time, data values) bool {
	kept := k.feed.Keep(data.Series, now)
	changed := !kept.Equal(k.feed.Keep(k.Series, now))
	k.values = data.within(kept)
	k.snapshot.Store(&snapshot{k.Series, k.Problem, k.failing})
	if changed {
		k.saving.dirty = true
		signal(k.changed)
	}
	return changed
}

// flushDue publishes and stores what is due, and returns when anything is next due.
func (k *keeper) flushDue(now time.Time) time.Time {
	if k.publishing.dirty && !now.Before(k.publishing.notBefore) {
		payload, err := json.Marshal(k.record)
		if err != nil {
			k.log.Error("the data cannot be published", "error", err)
		} else {
			k.publish(mqtt.Message{Topic: k.topic, Payload: payload, Retain: true})
		}
		k.publishing = pendingWrite{notBefore: now.Add(time.Duration(len(payload)) * time.Second / publishBytesPerSecond)}
	}
	if k.saving.dirty && !now.Before(k.saving.notBefore) {
		k.store()
		k.saving.notBefore = now.Add(saveEvery)
	}
	next := now.Add(time.Hour)
	for _, c := range []pendingWrite{k.publishing, k.saving} {
		if c.dirty {
			next = timeutil.Earlier(next, c.notBefore)
		}
	}
	if k.poller != nil {
		next = timeutil.Earlier(next, k.pollDue(now))
	}
	return next
}

func (k *keeper) store() {
	if k.saving.dirty && k.file.Path != "" {
		if err := k.file.Save(k.record); err != nil {
			k.log.Warn("the data would not survive a restart", "error", err)
		}
	}
	k.saving.dirty = false
}
