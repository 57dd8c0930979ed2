package agent

import (
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// once is the core of a game that is solved once.
type once struct {
	*protocol.Node
	cfg   *config.Agent
	agent *solver.Agent
}

// prepareOnce does all that can fail on a bad config, before the running one is given up.
func (r *runner) prepareOnce(cfg *config.Agent) (starter, error) {
	game, err := r.options.NewGame(cfg)
	if err != nil {
		return nil, err
	}
	agent, err := solver.New(game, cfg.Problem, cfg.Solver)
	if err != nil {
		return nil, err
	}
	return func(now time.Time) (core, error) {
		own := protocol.Config{Game: uint64(cfg.Hash), Incarnation: incarnation(now), Send: r.conn.send}
		if onRound := r.options.OnRound; onRound != nil {
			own.OnRound = func() { onRound(agent) }
		}
		node, err := protocol.NewNode(now, agent, own)
		return &once{Node: node, cfg: cfg, agent: agent}, err
	}, nil
}

func incarnation(now time.Time) uint64 { return uint64(max(1, now.UnixNano())) }

func (o *once) State() status.State { return status.State(o.Outcome()) }

func (o *once) Status(time.Time) status.Status { return status.OfNode(o.cfg, o.agent, o.Node) }

func (o *once) HandleMessage(time.Time, mqtt.Message) {}

func (o *once) Refresh(time.Time) {}

func (o *once) Connected() {}

func (o *once) Close() {}
