package protocol_test

import (
	"flag"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

var seeds = flag.Uint64("seeds", 10, "how many runs of random faults each algorithm must survive")

// cut drops what the agents of one group send to the others, and with both what they are sent.
func (n *network) cut(both bool, group ...int) {
	n.tamper = func(from, to int, payload []byte) []byte {
		if out, in := slices.Contains(group, from), slices.Contains(group, to); out != in && (out || both) {
			return nil
		}
		return payload
	}
}

func (n *network) replan(agents ...int) {
	for _, i := range agents {
		n.peers[i].Replan(n.now)
	}
}

func TestLiveGameCarriesOnWithoutADeadAgent(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for _, diesInRound := range []int{0, 7, 30} {
			n := setup{graph: ring(6), algorithm: algorithm, live: true}.start(t)
			n.runUntil("the round", func() bool { return n.peers[2].agent.Round() >= diesInRound })
			n.kill(2)
			n.settle()
			n.wantOwnShares(0, 1, 3, 4, 5)
			if trouble := n.peers[1].Trouble(n.position(1, 2)); trouble != protocol.TroubleSilent {
				t.Errorf("agent 1 says that its dead neighbour %q", trouble)
			}
			n.restart(2)
			n.settle()
			n.wantEquilibrium()
		}
	})
}

func TestEachSideOfAPartitionKeepsToItsShares(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for _, sides := range [][2][]int{{{0}, {1, 2, 3, 4, 5}}, {{0, 1}, {2, 3, 4, 5}}} {
			for _, both := range []bool{true, false} {
				n := setup{graph: ring(6), algorithm: algorithm, live: true}.start(t)
				n.settle()
				n.cut(both, sides[0]...)
				n.replan(sides[0][0], sides[1][0])
				n.settle()
				n.wantOwnShares(sides[0]...)
				n.wantOwnShares(sides[1]...)
				if trouble := n.peers[0].Trouble(n.position(0, 5)); !both && trouble != protocol.TroubleDeaf {
					t.Errorf("agent 0 says that the neighbour which cannot hear it %q", trouble)
				}
				n.tamper = nil
				n.settle()
				n.wantEquilibrium()
			}
		}
	})
}

// A cut ring is twice as wide as its agents think, so their polls disagree.
func TestAllStopOnAGraphThatHasGrownWider(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for seed := range uint64(4) {
			n := setup{graph: ring(6 + int(seed)), algorithm: algorithm, live: true, seed: seed, longestDelay: 20 * time.Millisecond}.start(t)
			n.kill(3)
			n.settle()
		}
	})
}

func TestLiveGameUnderLossChangesNoNumber(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		n := faulty(setup{graph: ring(4), algorithm: algorithm, live: true}, 1).start(t)
		n.settle()
		n.wantSameNumbers()
	})
}

func TestLiveGameRecoversFromRandomFaults(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for seed := range *seeds {
			n := faulty(setup{graph: ring(3 + int(seed)%4), algorithm: algorithm, live: true}, seed).start(t)
			for range 12 {
				n.injectFault(n.rng.IntN(len(n.peers)))
				n.run(time.Duration(n.rng.ExpFloat64() * n.rng.Float64() * float64(8*time.Second)))
			}
			n.tamper, n.loss = nil, 0.05
			for i, p := range n.peers {
				if p.Node == nil {
					n.restart(i)
				}
			}
			n.settle()
			n.wantEquilibrium()
		}
	})
}

func (n *network) injectFault(i int) {
	switch fault := n.rng.IntN(7); {
	case fault == 0:
		n.kill(i)
	case fault == 1:
		n.boot(i, 1+n.rng.Uint64N(1000))
	case fault == 2 || n.peers[i].Node == nil:
		n.restart(i)
	case fault == 3:
		n.cut(n.rng.IntN(2) == 0, i, n.rng.IntN(len(n.peers)))
	case fault == 4:
		n.tamper = nil
	default:
		n.replan(i)
	}
}

func TestReplanSpreadsAndStartsWarm(t *testing.T) {
	n := setup{graph: ring(6), algorithm: solver.AggregativeEdge, live: true}.start(t)
	n.settle()
	coldRounds, before := n.peers[3].agent.Round(), n.peers[3].agent.Decision()[0]

	n.replan(0)
	n.settle()
	if far := n.peers[3]; far.game.planned != 2 || far.agent.Round() > coldRounds/2 {
		t.Errorf("with nothing changed: %d plans, the last of %d rounds, after %d cold", far.game.planned, far.agent.Round(), coldRounds)
	}
	n.peers[0].game.wants[0] = 9
	n.replan(0)
	n.settle()
	n.wantOwnShares(0, 1, 2, 3, 4, 5)
	if after := n.peers[3].agent.Decision()[0]; after > before-0.01 {
		t.Errorf("agent 3 went from %g to %g, though agent 0 bids more", before, after)
	}
}

func TestHorizonRollsWithTheClock(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		n := setup{graph: ring(4), algorithm: algorithm, live: true, slot: 15 * time.Minute}.start(t)
		n.run(50 * time.Minute)
		for i, p := range n.peers {
			if want := n.now.Truncate(n.slot); !p.game.start.Equal(want) || p.game.planned != 4 {
				t.Errorf("agent %d has made %d plans, the last from %v; want 4, and %v", i, p.game.planned, p.game.start, want)
			}
		}
		n.wantEquilibrium()
	})
}
