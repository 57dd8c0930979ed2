package agent

import (
	"context"
	"sync/atomic"
	"time"

	"gamenet.dev/gamenet/internal/agent/clock"
	"gamenet.dev/gamenet/internal/agent/feed"
	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
)

// core is an agent's logic. One goroutine drives it.
type core interface {
	Receive(now time.Time, neighbour int, payload []byte)
	// HandleMessage takes a message on one of the config's Reads.
	HandleMessage(now time.Time, m mqtt.Message)
	// Refresh says that the runner's feeds may have new data.
	Refresh(now time.Time)
	// Connected says that the broker is back, and may have lost what it had retained.
	Connected()
	Tick(now time.Time)
	// Deadline is zero where nothing is due.
	Deadline() time.Time
	// State is cheap, unlike Status.
	State() status.State
	Status(now time.Time) status.Status
	Close()
}

// starter starts a core for a config that is known to be valid, once the connection is in place.
type starter func(now time.Time) (core, error)

// runner is the event loop.
type runner struct {
	options Options
	configs <-chan config.Agent
	// events is how other goroutines get work done in the loop.
	events chan func(now time.Time)
	clock  *clock.Clock

	cfg      *config.Agent
	core     core
	conn     *connection
	feeds    *feed.Set
	reporter reporter
	// refused says why the latest config is not the one that runs.
	refused error
	// awaitsCharger is true while the agent stands by for its charger. The broker's client reads it.
	awaitsCharger atomic.Bool
}

func newRunner(options Options) *runner {
	r := &runner{options: options, configs: options.Configs, events: make(chan func(time.Time), 256), clock: clock.New(clock.Readings(clock.Uptime))}
	r.options.MQTT.GivesWay = r.awaitsCharger.Load
	return r
}

// adopt replaces the running config, unless the new one cannot run.
func (r *runner) adopt(now time.Time, cfg *config.Agent) error {
	prepare := r.prepareOnce
	if cfg.Site != nil {
		prepare = r.prepareSite
	} else if cfg.Solver.Warm {
		prepare = r.prepareTrailing
	}
	start, err := prepare(cfg)
	if err != nil {
		return err
	}
	r.conn, err = r.conn.reconnect(cfg, &r.options)
	if err != nil {
		return err
	}
	r.startFeeds(cfg)
	next, err := start(now)
	if err != nil {
		return err
	}
	if r.core != nil && r.core != next {
		r.core.Close()
	}
	r.cfg, r.core = cfg, next
	r.reporter.configured(now)
	if r.options.OnConfig != nil {
		r.options.OnConfig(cfg)
	}
	r.options.Logger.Info("running", "identity", cfg.Identity(), "config", cfg.Hash, "neighbours", len(cfg.Neighbours))
	return nil
}

func (r *runner) startFeeds(cfg *config.Agent) {
	if r.feeds != nil {
		r.feeds.Close()
	}
	o := &r.options
	r.feeds = feed.Start(cfg, feed.Env{Publish: r.conn.client.Publish, StateDir: o.StateDir, SecretsDir: o.SecretsDir, Logger: o.Logger, Previous: r.feeds})
}

// now reads the clock, and starts the agent afresh if that has moved to a new time.
func (r *runner) now() time.Time {
	now, jumped := r.clock.Read(clock.Readings(clock.Uptime))
	if jumped && r.core != nil {
		r.options.Logger.Warn("the system's clock has been set; starting afresh", "time", now)
		r.core.Close()
		r.refused = r.adopt(now, r.cfg)
		r.conn.client.Recall(r.cfg.Reads()...)
	}
	return now
}

func (r *runner) loop(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var armed time.Time
	for {
		var now time.Time
		select {
		case <-ctx.Done():
			return
		case cfg, open := <-r.configs:
			now = r.now()
			r.reconfigure(now, &cfg, open)
		case m := <-r.conn.client.Inbox():
			now = r.now()
			if neighbour, ok := r.conn.from[m.Topic]; ok {
				r.core.Receive(now, neighbour, m.Payload)
			} else {
				r.feeds.Deliver(m)
				r.core.HandleMessage(now, m)
			}
		case <-r.feeds.Changed():
			now = r.now()
			r.core.Refresh(now)
		case left := <-r.options.Inheritances:
			now = r.now()
			r.inherit(now, left)
		case do := <-r.events:
			now = r.now()
			do(now)
		case <-r.conn.client.Ready():
			now = r.now()
			r.reporter.connected()
			r.feeds.Connected()
			r.core.Connected()
		case <-timer.C:
			now, armed = r.now(), time.Time{}
			r.core.Tick(now)
		}
		// Deadlines move later with each round. Waking early costs less than resetting the timer each time.
		if due := r.report(now); armed.IsZero() || due.Before(armed) {
			armed = due
			timer.Reset(due.Sub(now))
		}
	}
}

// post has the loop do something. It never blocks, and reports false if the loop is too far behind.
func (r *runner) post(do func(now time.Time)) bool {
	select {
	case r.events <- do:
		return true
	default:
		return false
	}
}

func (r *runner) reconfigure(now time.Time, cfg *config.Agent, open bool) {
	if !open {
		r.configs = nil
		return
	}
	r.refused = nil
	if cfg.Hash == r.cfg.Hash && cfg.Version == r.cfg.Version && cfg.Identity() == r.cfg.Identity() {
		return
	}
	r.refused = r.adopt(now, cfg)
	if r.refused != nil {
		r.options.Logger.Error("the new config cannot run; keeping the old one", "error", r.refused)
	}
}

// report publishes the status if it is due, and returns when the loop must next wake.
func (r *runner) report(now time.Time) time.Time {
	if r.reporter.due(now, r.core.State()) {
		s := r.core.Status(now)
		s.Conditions = append(s.Conditions, r.feeds.Conditions(now)...)
		if r.refused != nil {
			s.Conditions = append(s.Conditions, status.Condition{Type: "ConfigRefused", Message: r.refused.Error()})
		}
		r.reporter.report(now, s, r.conn, &r.options)
	}
	return timeutil.FirstDue(r.reporter.next, r.core.Deadline())
}

func (r *runner) close() {
	if r.core != nil {
		r.core.Close()
	}
	if r.feeds != nil {
		r.feeds.Close()
	}
	r.conn.close(r.options.Transient)
}
