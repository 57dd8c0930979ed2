package agent

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// trailing is the core of a game that draws from trailing windows, and is solved again when they change.
type trailing struct {
	runner *runner
	// cfg is the agent's own copy, whose feeds hold the windows of the present plan.
	cfg   config.Agent
	game  replaceableGame
	agent *solver.Agent
	// node is nil until every window has data. The neighbours meanwhile take the agent for absent.
	node *protocol.Node
	// outdated is set while newer data wait for the present plan to stop: breaking it off at each
	// reading, a quick source would let none finish.
	outdated bool
	// stopped is set once a plan has ended, until its decision is published.
	stopped  bool
	decision []byte
}

// replaceableGame lets a solver keep its state while its cost changes.
type replaceableGame struct{ solver.Game }

func (r *runner) prepareTrailing(cfg *config.Agent) (starter, error) {
	t := &trailing{runner: r, cfg: *cfg}
	t.cfg.Feeds = slices.Clone(cfg.Feeds)
	if _, err := r.options.NewGame(cfg); err != nil && !errors.Is(err, model.ErrNoData) {
		return nil, err
	}
	if err := solver.Check(cfg.Problem, cfg.Solver); err != nil {
		return nil, err
	}
	return func(now time.Time) (core, error) { t.Refresh(now); return t, nil }, nil
}

// updateGame brings the game up to the feeds' latest data, and reports whether there is a game.
func (t *trailing) updateGame() bool {
	for i := range t.cfg.Feeds {
		f := &t.cfg.Feeds[i]
		f.Series = t.runner.feeds.Data(f.Name)
	}
	if game, err := t.runner.options.NewGame(&t.cfg); err == nil {
		t.game.Game = game
	}
	t.outdated = false
	return t.game.Game != nil
}

func (t *trailing) Refresh(now time.Time) {
	if t.node != nil {
		t.outdated = slices.ContainsFunc(t.cfg.Feeds, func(f config.Feed) bool { return !f.Series.Equal(t.runner.feeds.Data(f.Name)) })
	} else if t.updateGame() {
		if err := t.begin(now); err != nil {
			t.runner.options.Logger.Error("the game cannot start", "error", err)
		}
	}
	t.advance(now)
}

func (t *trailing) begin(now time.Time) (err error) {
	t.agent, err = solver.New(&t.game, t.cfg.Problem, t.cfg.Solver)
	if err != nil {
		return err
	}
	t.node, err = protocol.NewNode(now, t.agent, protocol.Config{Game: uint64(t.cfg.Hash), Incarnation: incarnation(now), Send: t.runner.conn.send, Planner: t})
	return err
}

// Prepare implements protocol.Planner.
func (t *trailing) Prepare(_, _ time.Time) []solver.Constraint {
	t.updateGame()
	return nil
}

// Planned implements protocol.Planner.
func (t *trailing) Planned(time.Time) { t.stopped = true }

// advance publishes the decision of a plan that has ended, and begins the next if data are waiting.
func (t *trailing) advance(now time.Time) {
	for t.node != nil && t.State().Stopped() && (t.stopped || t.outdated) {
		if t.stopped {
			t.stopped = false
			t.publishDecision(now)
		} else {
			t.node.Replan(now)
		}
	}
}

// publishDecision keeps only an equilibrium: the last good decision is worth more than a newer iterate.
func (t *trailing) publishDecision(now time.Time) {
	s := t.Status(now)
	if s.State != status.Converged {
		return
	}
	var err error
	t.decision, err = json.Marshal(status.NewDecision(now, &t.cfg, &s))
	if err != nil {
		t.runner.options.Logger.Error("the decision cannot be published", "error", err)
	}
	t.publish()
}

func (t *trailing) Connected() { t.publish() }

func (t *trailing) publish() {
	if t.decision != nil {
		t.runner.conn.client.Publish(mqtt.Message{Topic: t.cfg.Identity().Topic("decision"), Payload: t.decision, Retain: true})
	}
}

func (t *trailing) Receive(now time.Time, neighbour int, payload []byte) {
	if t.node != nil {
		t.node.Receive(now, neighbour, payload)
		t.advance(now)
	}
}

func (t *trailing) Tick(now time.Time) {
	if t.node != nil {
		t.node.Tick(now)
		t.advance(now)
	}
}

func (t *trailing) Deadline() time.Time {
	if t.node == nil {
		return time.Time{}
	}
	return t.node.Deadline()
}

func (t *trailing) State() status.State {
	if t.node == nil {
		return status.Waiting
	}
	return status.State(t.node.Outcome())
}

func (t *trailing) Status(time.Time) status.Status {
	if t.node == nil {
		return status.New(&t.cfg, status.Waiting)
	}
	return status.OfNode(&t.cfg, t.agent, t.node)
}

func (t *trailing) HandleMessage(time.Time, mqtt.Message) {}

func (t *trailing) Close() {}
