package local

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// Links are simulated edges. Each loses a message with the chance Loss, and delivers the others after Delay.
type Links struct {
	Loss  float64
	Delay time.Duration
}

// Solve runs the agents' real protocol over the links, on a simulated clock on which computing takes no time.
func (l Links) Solve(ctx context.Context, configs []config.Agent, hooks Hooks) (Outcome, error) {
	agents, err := hooks.newAgents(configs)
	if err != nil {
		return Outcome{}, err
	}
	began, start := time.Now(), time.Unix(0, 0)
	n := &linkedNetwork{
		Links: l, graph: compile.Graph(configs), now: start,
		rng: rand.New(rand.NewPCG(configs[0].Solver.Seed, 0)), traffic: make([]status.Traffic, len(agents)),
	}
	for i, agent := range agents {
		own := protocol.Config{Incarnation: 1, Send: func(neighbour int, payload []byte) { n.send(i, neighbour, payload) }}
		if hooks.OnRound != nil {
			own.OnRound = func() { hooks.OnRound(i, agent, n.now.Sub(start)) }
		}
		node, err := protocol.NewNode(n.now, agent, own)
		if err != nil {
			return Outcome{}, err
		}
		n.nodes = append(n.nodes, node)
	}
	for slices.ContainsFunc(n.nodes, func(node *protocol.Node) bool { return node.Outcome() == solver.Running }) {
		if err := ctx.Err(); err != nil {
			return Outcome{}, err
		}
		n.advance()
	}
	outcome := Outcome{Elapsed: time.Since(began), Simulated: n.now.Sub(start), Traffic: true}
	for i, agent := range agents {
		s := status.OfSolver(&configs[i], agent, agent.Outcome())
		s.Traffic = n.traffic[i]
		outcome.Statuses = append(outcome.Statuses, s)
	}
	return outcome, nil
}

type linkedNetwork struct {
	Links
	graph   solver.Graph
	nodes   []*protocol.Node
	traffic []status.Traffic
	rng     *rand.Rand
	now     time.Time
	// underWay is in order of arrival, since all messages take equally long.
	underWay []packet
}

type packet struct {
	arrival  time.Time
	from, to int
	payload  []byte
}

func (n *linkedNetwork) send(from, neighbour int, payload []byte) {
	n.traffic[from].Sent++
	n.traffic[from].SentBytes += uint64(len(payload))
	if n.rng.Float64() >= n.Loss {
		n.underWay = append(n.underWay, packet{n.now.Add(n.Delay), from, n.graph[from][neighbour].To, slices.Clone(payload)})
	}
}

// advance moves the clock to the next arrival or deadline, and does what is due then.
func (n *linkedNetwork) advance() {
	var next time.Time
	if len(n.underWay) > 0 {
		next = n.underWay[0].arrival
	}
	for _, node := range n.nodes {
		next = timeutil.FirstDue(next, node.Deadline())
	}
	n.now = next
	// What these deliveries send waits for the next call, even with no delay.
	for range len(n.underWay) {
		p := n.underWay[0]
		if p.arrival.After(n.now) {
			break
		}
		n.underWay = n.underWay[1:]
		n.nodes[p.to].Receive(n.now, slices.IndexFunc(n.graph[p.to], func(e solver.Edge) bool { return e.To == p.from }), p.payload)
	}
	for _, node := range n.nodes {
		node.Tick(n.now)
	}
}
