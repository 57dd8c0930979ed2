// Package feed keeps the signals of a live game fresh. One agent reads each source for the whole
// site, with a standby, and keeps the data retained below its own identity. Every agent stores the
// last good data, so that neither a restart nor an outage leaves it without.
//
// A feed starts from the series in the agent's config. New data come from a file, a web server or an
// MQTT topic. Package agent takes them from [Set.Data], and passes them to the planner in package site.
package feed

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
)

// The types of the conditions that feeds raise.
const (
	// ConditionStale is raised by every agent whose data are missing or too old.
	ConditionStale = "SignalStale"
	// ConditionFailing is raised by a reader whose last attempt failed.
	ConditionFailing = "SignalFailing"
)

// Env is what feeds use of their agent.
type Env struct {
	// Publish sends a message to the site's broker. It must not block, and must be safe for concurrent use.
	Publish func(mqtt.Message)
	// StateDir keeps the last good data. With none, they are lost on a restart.
	StateDir   string
	SecretsDir string
	Logger     *slog.Logger
	// Previous, if set, is the closed Set of the agent's last config. Data of unchanged sources carry over.
	Previous *Set
	// Transport makes the requests. The default is http.DefaultTransport.
	Transport http.RoundTripper
}

// Set is the feeds of one agent. It is safe for concurrent use.
type Set struct {
	keepers []*keeper
	changed chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start begins to keep cfg's feeds, whose stored data are at hand when it returns. The caller
// subscribes to cfg.FeedTopics, and passes what arrives there to Deliver.
func Start(cfg *config.Agent, env Env) *Set {
	env.Logger = cmp.Or(env.Logger, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(context.Background())
	s := &Set{changed: make(chan struct{}, 1), stop: stop}
	for i := range cfg.Feeds {
		k := newKeeper(cfg, &cfg.Feeds[i], env, s.changed)
		s.keepers = append(s.keepers, k)
		if len(k.feed.Readers) > 0 {
			s.running.Go(func() { k.run(ctx) })
		}
	}
	return s
}

// Deliver hands a message to the feeds that want it, and reports whether any does. It never blocks.
func (s *Set) Deliver(m mqtt.Message) (wanted bool) {
	for _, k := range s.keepers {
		if slices.Contains(k.topics, m.Topic) {
			wanted = true
			select {
			case k.inbox <- m:
			default:
				k.log.Warn("a message came faster than it could be read, and was dropped", "topic", m.Topic)
			}
		}
	}
	return wanted
}

// Connected makes readers publish again: the broker may have lost what it kept.
func (s *Set) Connected() {
	for _, k := range s.keepers {
		signal(k.connected)
	}
}

// Changed signals after any feed's data have changed. Signals that nobody has taken merge into one.
func (s *Set) Changed() <-chan struct{} { return s.changed }

// Data returns the latest data of the named feed.
func (s *Set) Data(name string) series.Series {
	for _, k := range s.keepers {
		if k.feed.Name == name {
			return k.snapshot.Load().data
		}
	}
	return series.Series{}
}

// Conditions returns what is wrong with the feeds.
func (s *Set) Conditions(now time.Time) []status.Condition {
	var conditions []status.Condition
	for _, k := range s.keepers {
		v := k.snapshot.Load()
		if why := staleness(k.feed, v.data, now); why != "" {
			if v.problem != "" {
				why += ": " + v.problem
			}
			conditions = append(conditions, status.Condition{Type: ConditionStale, Message: fmt.Sprintf("signal %q %s", k.feed.Name, why)})
		}
		if v.failing {
			conditions = append(conditions, status.Condition{Type: ConditionFailing, Message: fmt.Sprintf("signal %q: %s", k.feed.Name, v.problem)})
		}
	}
	return conditions
}

// staleness says how a feed's data fall short, or returns "".
func staleness(f *config.Feed, data series.Series, now time.Time) string {
	_, end := data.Span()
	_, covered := data.At(now)
	switch {
	case f.Tariff != nil:
		return ""
	case data.IsZero():
		return "has no data yet"
	case now.Sub(end) > time.Duration(f.StaleAfterMinutes)*time.Minute:
		return "has no data after " + end.Format(time.RFC3339)
	case f.StaleAfterMinutes == 0 && !covered:
		return "has no value for the present"
	}
	return ""
}

// Close stops the feeds, and stores what is not yet stored.
func (s *Set) Close() {
	s.stop()
	s.running.Wait()
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
