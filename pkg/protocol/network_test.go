package protocol_test

import (
	"container/heap"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	slots = 3
	// share is each agent's part of the limit in each slot. It binds in all but the last.
	share  = 1.0
	gameID = 42
)

var algorithms = []solver.Algorithm{solver.AggregativeEdge, solver.AggregativeNode, solver.NetworkEdge, solver.NetworkNode}

func eachAlgorithm(t *testing.T, test func(*testing.T, solver.Algorithm)) {
	t.Helper()
	for _, algorithm := range algorithms {
		t.Run(string(algorithm), func(t *testing.T) { test(t, algorithm) })
	}
}

// buyer wants a noisy amount in each slot, and pays a price that rises with the total.
type buyer struct {
	solver.Box
	wants []float64
	slope float64
	// planned counts calls of Planned, and start is that of the latest horizon.
	planned int
	start   time.Time
}

func (b *buyer) Gradient(dst []float64, at solver.Point, batch solver.Batch) {
	for t, x := range at.Own {
		dst[t] = x - solver.Normal{Mean: b.wants[t], StdDev: 0.1}.BatchMean(batch) + b.slope*(at.Total[t]+x)
	}
}

func (b *buyer) Prepare(_, start time.Time) []solver.Constraint {
	b.start = start
	return nil
}

func (b *buyer) Planned(time.Time) { b.planned++ }

func ring(agents int) solver.Graph {
	g := make(solver.Graph, agents)
	for i := range g {
		g.Join(i, (i+1)%agents, 1)
	}
	return g
}

// setup describes a game, and what the network does to its messages.
type setup struct {
	graph     solver.Graph
	algorithm solver.Algorithm
	live      bool
	slot      time.Duration

	seed         uint64
	loss, repeat float64
	longestDelay time.Duration
}

func (s setup) newAgent(tb testing.TB, i int) (*solver.Agent, *buyer) {
	tb.Helper()
	n := len(s.graph)
	game := &buyer{
		Box:   solver.Box{Lower: make([]float64, slots), Upper: slices.Repeat([]float64{4}, slots)},
		wants: []float64{3 + float64(i%3), 6 - float64(i%4), 1}, slope: 1 / float64(n),
	}
	problem := solver.Problem{
		Size: slots, Weights: s.graph.Weights(i), TotalSize: slots, Aggregate: solver.Identity(slots),
		Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(slots), Share: slices.Repeat([]float64{share}, slots)}},
	}
	if s.algorithm == solver.NetworkEdge || s.algorithm == solver.NetworkNode {
		problem.AllSize, problem.Offset, problem.Aggregate = n*slots, i*slots, nil
		for j := range n {
			problem.Aggregate = append(problem.Aggregate, solver.Diagonal{Column: j * slots, Length: slots, Value: 1})
		}
	}
	constants := s.graph.Constants()
	constants.Lipschitz, constants.Monotonicity, constants.Potential = 2+game.slope, 1, true
	agent, err := solver.New(game, problem, solver.Options{Algorithm: s.algorithm, Constants: constants, Stream: uint64(i), Warm: s.live, Accelerate: true})
	if err != nil {
		tb.Fatal(err)
	}
	return agent, game
}

// inMemory returns the decisions of a run without the protocol.
func (s setup) inMemory(tb testing.TB) []float64 {
	tb.Helper()
	agents := make([]*solver.Agent, len(s.graph))
	for i := range agents {
		agents[i], _ = s.newAgent(tb, i)
	}
	if err := solver.Solve(tb.Context(), s.graph, agents, nil); err != nil || agents[0].Outcome() != solver.Converged {
		tb.Fatalf("in memory: %s, error %v", agents[0].Outcome(), err)
	}
	var all []float64
	for _, agent := range agents {
		all = append(all, agent.Decision()...)
	}
	return all
}

// peer is an agent that runs. A dead one has a nil Node.
type peer struct {
	*protocol.Node
	agent *solver.Agent
	game  *buyer
}

type packet struct {
	due      time.Time
	from, to int
	payload  []byte
}

type packets []packet

func (p packets) Len() int           { return len(p) }
func (p packets) Less(i, j int) bool { return p[i].due.Before(p[j].due) }
func (p packets) Swap(i, j int)      { p[i], p[j] = p[j], p[i] }
func (p *packets) Push(x any)        { *p = append(*p, x.(packet)) }
func (p *packets) Pop() any {
	last := (*p)[len(*p)-1]
	*p = (*p)[:len(*p)-1]
	return last
}

// network runs Nodes on a simulated clock.
type network struct {
	setup
	tb      testing.TB
	rng     *rand.Rand
	now     time.Time
	peers   []peer
	packets packets
	// tamper, if set, replaces each payload. Nil is a loss.
	tamper func(from, to int, payload []byte) []byte
}

func (s setup) start(tb testing.TB) *network {
	tb.Helper()
	n := &network{
		setup: s, tb: tb, rng: rand.New(rand.NewPCG(s.seed, 1)),
		now: time.Date(2025, time.March, 4, 12, 0, 10, 0, time.UTC), peers: make([]peer, len(s.graph)),
	}
	for i := range n.peers {
		n.boot(i, uint64(n.now.UnixNano()))
	}
	return n
}

// boot starts an agent with no memory of any earlier run.
func (n *network) boot(i int, incarnation uint64) {
	n.tb.Helper()
	agent, game := n.newAgent(n.tb, i)
	config := protocol.Config{Game: gameID, Incarnation: incarnation, Slot: n.slot, Send: func(j int, payload []byte) {
		n.send(i, n.graph[i][j].To, slices.Clone(payload))
	}}
	if n.live {
		config.Planner = game
	}
	node, err := protocol.NewNode(n.now, agent, config)
	if err != nil {
		n.tb.Fatal(err)
	}
	n.peers[i] = peer{node, agent, game}
}

func (n *network) restart(i int) { n.boot(i, uint64(n.now.UnixNano())) }

func (n *network) kill(i int) { n.peers[i] = peer{} }

func (n *network) send(from, to int, payload []byte) {
	if n.tamper != nil {
		payload = n.tamper(from, to, payload)
	}
	for again := payload != nil; again; again = n.rng.Float64() < n.repeat {
		if n.rng.Float64() >= n.loss {
			delay := time.Millisecond + time.Duration(n.rng.Float64()*n.rng.Float64()*float64(n.longestDelay))
			heap.Push(&n.packets, packet{n.now.Add(delay), from, to, payload})
		}
	}
}

// position returns the number by which agent i knows its neighbour.
func (n *network) position(i, neighbour int) int {
	return slices.IndexFunc(n.graph[i], func(e solver.Edge) bool { return e.To == neighbour })
}

// step does the next thing that is due by end, and reports whether there was one.
func (n *network) step(end time.Time) bool {
	due, ticking := end, -1
	for i, p := range n.peers {
		if p.Node != nil && !p.Deadline().IsZero() && p.Deadline().Before(due) {
			due, ticking = p.Deadline(), i
		}
	}
	if len(n.packets) > 0 && n.packets[0].due.Before(due) {
		p := heap.Pop(&n.packets).(packet)
		n.now = p.due
		if n.peers[p.to].Node != nil {
			n.peers[p.to].Receive(n.now, n.position(p.to, p.from), p.payload)
		}
		return true
	}
	n.now = due
	if ticking >= 0 {
		n.peers[ticking].Tick(n.now)
	}
	return ticking >= 0
}

func (n *network) run(d time.Duration) {
	for end := n.now.Add(d); n.step(end); {
		continue
	}
}

func (n *network) runUntil(what string, holds func() bool) {
	n.tb.Helper()
	for end := n.now.Add(2 * time.Hour); !holds(); {
		if !n.step(end) {
			for i, p := range n.peers {
				if p.Node != nil {
					n.tb.Logf("agent %d is %s in round %d of plan %v", i, p.Outcome(), p.agent.Round(), p.Plan())
				}
			}
			n.tb.Fatalf("seed %d: gave up waiting until %s", n.seed, what)
		}
	}
}

func (n *network) converged() bool {
	return !slices.ContainsFunc(n.peers, func(p peer) bool { return p.Node != nil && p.Outcome() != solver.Converged })
}

// settle gives news a minute to spread, and waits for every living agent to converge.
func (n *network) settle() {
	n.tb.Helper()
	n.run(time.Minute)
	n.runUntil("all have converged", n.converged)
}

func (n *network) decisions() []float64 {
	var all []float64
	for _, p := range n.peers {
		all = append(all, p.agent.Decision()...)
	}
	return all
}

// wantEquilibrium allows for the tolerance of both runs.
func (n *network) wantEquilibrium() {
	n.tb.Helper()
	got, want := n.decisions(), n.inMemory(n.tb)
	if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance <= 2*solver.DefaultTolerance) {
		n.tb.Fatalf("seed %d: %.1e from the equilibrium", n.seed, distance)
	}
}

// wantOwnShares checks that a group of agents uses all of its own shares in the first slot, and no more.
func (n *network) wantOwnShares(group ...int) {
	n.tb.Helper()
	var used float64
	for _, i := range group {
		used += n.peers[i].agent.Decision()[0]
	}
	if held := share * float64(len(group)); !(used > 0.995*held && used < 1.005*held) {
		n.tb.Fatalf("seed %d: agents %v use %g, and hold %g", n.seed, group, used, held)
	}
}
