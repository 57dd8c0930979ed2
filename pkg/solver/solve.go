package solver

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// agentsPerWorker is the least work that repays a core's wait for the others in each exchange.
const agentsPerWorker = 64

// Solve runs agents in memory, along the edges of graph, until they stop or ctx ends. It gives the
// same numbers as they would over a network. Games must share no state, as they run concurrently.
// If afterRound is not nil, it is called between rounds, and may read the agents.
func Solve(ctx context.Context, graph Graph, agents []*Agent, afterRound func()) error {
	if len(agents) == 0 || len(graph) != len(agents) {
		return fmt.Errorf("solver: %d agents on a graph of %d", len(agents), len(graph))
	}
	for i, a := range agents {
		if a.Neighbours() != len(graph[i]) {
			return fmt.Errorf("solver: agent %d has %d weights but %d edges", i, a.Neighbours(), len(graph[i]))
		}
	}
	crew := newCrew(graph, agents)
	defer crew.dismiss()
	for first := agents[0]; first.Outcome() == Running; {
		if err := ctx.Err(); err != nil {
			return err
		}
		crew.exchange()
		if afterRound != nil && !first.midRound {
			afterRound()
		}
	}
	return nil
}

// crew steps all agents once per exchange, on several cores. An exchange takes tens of
// microseconds, less than waking a parked goroutine, so the workers poll.
type crew struct {
	graph     Graph
	agents    []*Agent
	sent      []*Message
	inbox     []*Message
	front     atomic.Int64 // agents claimed in this exchange, from either end
	back      atomic.Int64
	unclaimed atomic.Int64
	undone    atomic.Int64
	dismissed atomic.Bool
	workers   sync.WaitGroup
	began     time.Time
	waited    time.Duration // for the workers, at the ends of exchanges
}

func newCrew(graph Graph, agents []*Agent) *crew {
	c := &crew{graph: graph, agents: agents, sent: make([]*Message, len(agents)), began: time.Now()}
	for range min(runtime.GOMAXPROCS(0), len(agents)/agentsPerWorker) - 1 {
		c.workers.Go(func() {
			var inbox []*Message
			for !c.dismissed.Load() {
				inbox = c.work(inbox, func() int { return len(agents) - int(c.back.Add(1)) })
				runtime.Gosched()
			}
		})
	}
	return c
}

// exchange hands out agents from the two ends, so that most stay in one core's cache.
func (c *crew) exchange() {
	for i, a := range c.agents {
		c.sent[i] = a.Message()
	}
	c.front.Store(0)
	c.back.Store(0)
	c.undone.Store(int64(len(c.agents)))
	c.unclaimed.Store(int64(len(c.agents)))
	c.inbox = c.work(c.inbox, func() int { return int(c.front.Add(1)) - 1 })
	if c.undone.Load() == 0 {
		return
	}
	idleSince := time.Now()
	for c.undone.Load() > 0 {
		runtime.Gosched()
	}
	// On a busy machine a worker loses its core in mid-step, and then one core is faster than two.
	if c.waited += time.Since(idleSince); c.waited > time.Millisecond+time.Since(c.began)/6 {
		c.dismissed.Store(true)
	}
}

func (c *crew) work(inbox []*Message, claim func() int) []*Message {
	for c.unclaimed.Load() > 0 && c.unclaimed.Add(-1) >= 0 {
		i := claim()
		inbox = inbox[:0]
		for _, e := range c.graph[i] {
			inbox = append(inbox, c.sent[e.To])
		}
		c.agents[i].Step(inbox)
		c.undone.Add(-1)
	}
	return inbox
}

func (c *crew) dismiss() {
	c.dismissed.Store(true)
	c.workers.Wait()
}
