package agent

import (
	"context"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
)

// core is an agent's logic for one config. One goroutine drives it.
type core interface {
	Receive(now time.Time, neighbour int, payload []byte)
	Tick(now time.Time)
	// Deadline is zero where nothing is due.
	Deadline() time.Time
	// State is cheap, unlike Status.
	State() status.State
	Status(now time.Time) status.Status
}

// runner is the event loop.
type runner struct {
	options Options
	configs <-chan config.Agent

	cfg      *config.Agent
	core     core
	wire     *wire
	reporter reporter
	// refused says why the latest config is not the one that runs.
	refused error
}

// adopt replaces the running config, unless the new one cannot run.
func (r *runner) adopt(cfg *config.Agent) error {
	start, err := r.prepareOnce(cfg)
	if err != nil {
		return err
	}
	if r.wire, err = r.wire.rewire(cfg, nil, &r.options); err != nil {
		return err
	}
	r.cfg = cfg
	r.core, err = start(time.Now())
	r.options.Logger.Info("running", "identity", cfg.Identity(), "config", cfg.Hash, "neighbours", len(cfg.Neighbours))
	return err
}

func (r *runner) loop(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var armed time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case cfg, open := <-r.configs:
			r.reconfigure(&cfg, open)
		case m := <-r.wire.client.Inbox():
			if neighbour, ok := r.wire.from[m.Topic]; ok {
				r.core.Receive(time.Now(), neighbour, m.Payload)
			}
		case <-r.wire.client.Ready():
			r.reporter.connected()
		case <-timer.C:
			armed = time.Time{}
			r.core.Tick(time.Now())
		}
		// Deadlines move later with each round. Waking early costs less than resetting the timer each time.
		if due := r.report(); armed.IsZero() || due.Before(armed) {
			armed = due
			timer.Reset(time.Until(due))
		}
	}
}

func (r *runner) reconfigure(cfg *config.Agent, open bool) {
	if !open {
		r.configs = nil
		return
	}
	if r.refused = nil; cfg.Hash == r.cfg.Hash && cfg.Identity() == r.cfg.Identity() {
		return
	}
	if r.refused = r.adopt(cfg); r.refused != nil {
		r.options.Logger.Error("the new config cannot run; keeping the old one", "error", r.refused)
	}
}

// report publishes the status if it is due, and returns when the loop must next wake.
func (r *runner) report() time.Time {
	now := time.Now()
	if r.reporter.due(now, r.core.State()) {
		s := r.core.Status(now)
		if r.refused != nil {
			s.Conditions = append(s.Conditions, status.Condition{Type: "ConfigRefused", Message: r.refused.Error()})
		}
		r.reporter.report(now, s, r.wire, &r.options)
	}
	if deadline := r.core.Deadline(); !deadline.IsZero() && deadline.Before(r.reporter.next) {
		return deadline
	}
	return r.reporter.next
}

func (r *runner) close() {
	r.wire.close(r.options.Transient)
}
