package protocol_test

import (
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

func faulty(s setup, seed uint64) setup {
	s.seed, s.loss, s.repeat, s.longestDelay = seed, 0.3, 0.2, 300*time.Millisecond
	return s
}

func (n *network) wantSameNumbers() {
	n.tb.Helper()
	if got, want := n.decisions(), n.inMemory(n.tb); !slices.Equal(got, want) {
		n.tb.Fatalf("seed %d: got %v, but in memory %v", n.seed, got, want)
	}
}

func TestLossRepeatsAndDelayChangeNoNumber(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for seed := range uint64(8) {
			n := faulty(setup{graph: ring(2 + int(seed)%5), algorithm: algorithm}, seed).start(t)
			n.settle()
			n.wantSameNumbers()
			if stats := n.peers[0].Stats(); stats.Resent == 0 || stats.Stale == 0 || stats.Malformed != 0 || stats.Plans != 1 {
				t.Errorf("seed %d: want resent and stale messages in one plan, got %+v", seed, stats)
			}
		}
	})
}

func TestCleanRunSendsNothingTwiceAndFallsSilent(t *testing.T) {
	n := setup{graph: ring(5), algorithm: solver.AggregativeEdge}.start(t)
	n.settle()
	for i, p := range n.peers {
		if p.Stats() != (protocol.Stats{Plans: 1}) || !p.Deadline().IsZero() {
			t.Errorf("agent %d has %+v, and the deadline %v", i, p.Stats(), p.Deadline())
		}
	}
}

func TestLoneAgentNeedsNoMessage(t *testing.T) {
	for _, live := range []bool{false, true} {
		if n := (setup{graph: make(solver.Graph, 1), algorithm: solver.AggregativeEdge, live: live}).start(t); !n.converged() {
			t.Errorf("live %t: the agent is %s", live, n.peers[0].Outcome())
		}
	}
}

func TestGameThatLacksAnAgentWaitsForIt(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for _, diesInRound := range []int{0, 30} {
			n := setup{graph: ring(5), algorithm: algorithm}.start(t)
			n.runUntil("the round", func() bool { return n.peers[2].agent.Round() >= diesInRound })
			n.kill(2)
			n.run(time.Hour)
			for i, p := range n.peers {
				if i != 2 && p.Outcome() != solver.Running {
					t.Fatalf("agent %d is %s", i, p.Outcome())
				}
			}
			if dead, alive := n.peers[1].Trouble(n.position(1, 2)), n.peers[1].Trouble(n.position(1, 0)); dead != protocol.TroubleSilent || alive != protocol.NoTrouble {
				t.Errorf("agent 1 says that the dead neighbour %q, and the living one %q", dead, alive)
			}
			n.restart(2)
			n.settle()
			n.wantSameNumbers()
		}
	})
}

func TestRestartsChangeNoNumber(t *testing.T) {
	eachAlgorithm(t, func(t *testing.T, algorithm solver.Algorithm) {
		for seed := range uint64(8) {
			n := faulty(setup{graph: ring(4), algorithm: algorithm}, seed).start(t)
			for range 6 {
				n.run(time.Duration(n.rng.ExpFloat64() * float64(time.Second)))
				n.restart(n.rng.IntN(4))
			}
			n.settle()
			n.wantSameNumbers()

			n.restart(0) // The others have stopped, and must play again.
			n.settle()
			n.wantSameNumbers()
		}
	})
}

func TestRestartWithAClockThatWentBack(t *testing.T) {
	for _, live := range []bool{false, true} {
		n := setup{graph: ring(4), algorithm: solver.AggregativeEdge, live: live}.start(t)
		n.settle()
		for range 2 { // A device with no clock starts with the same number each time.
			n.boot(1, 1)
			n.settle()
			n.wantEquilibrium()
		}
	}
}

func TestNewNodeRefusesBadConfigs(t *testing.T) {
	agent, game := setup{graph: ring(3), algorithm: solver.AggregativeEdge}.newAgent(t, 0)
	send := func(int, []byte) {}
	for name, config := range map[string]protocol.Config{
		"no Send":                {Incarnation: 1},
		"no incarnation":         {Send: send},
		"absurd incarnation":     {Send: send, Incarnation: 1 << 63},
		"negative resend":        {Send: send, Incarnation: 1, Resend: -1},
		"a slot with no planner": {Send: send, Incarnation: 1, Slot: time.Minute},
		"live but not warm":      {Send: send, Incarnation: 1, Planner: game},
	} {
		if _, err := protocol.NewNode(time.Now(), agent, config); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestASlowNetworkIsNotFloodedWithAsks(t *testing.T) {
	n := setup{graph: ring(5), algorithm: solver.AggregativeEdge, longestDelay: 600 * time.Millisecond}.start(t)
	n.settle()
	n.wantSameNumbers()
	if resent, sent := n.peers[0].Stats().Resent, 2*uint64(n.peers[0].agent.Round()); resent > sent/2 {
		t.Errorf("%d messages went with %d more", sent, resent)
	}
}
