package protocol_test

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// Where the fields of a round message begin, as docs/protocol.md gives them.
const (
	atKind        = 1
	atFlags       = 2
	atGame        = 3
	atIncarnation = 11
	atEcho        = 19
	atEpoch       = 27
	atNumber      = 31
	atStep        = 39
	atResidual    = 43
	atBackoffs    = 91
	atBalance     = 92
	atRuns        = 97
	atChannel     = 101
	atOffset      = 102
	atLength      = 103
	atValues      = 104
)

func with(at int, bytes ...byte) func([]byte) []byte {
	return func(payload []byte) []byte {
		copy(payload[at:], bytes)
		return payload
	}
}

func withUint(at int, v uint64) func([]byte) []byte {
	return with(at, binary.LittleEndian.AppendUint64(nil, v)...)
}

func withFloat(at int, v float64) func([]byte) []byte { return withUint(at, math.Float64bits(v)) }

// withhold runs a game until agent 1 waits for a message of agent 0, and returns that message.
func withhold(tb testing.TB, s setup) (*network, []byte) {
	tb.Helper()
	n := s.start(tb)
	n.runUntil("round 5", func() bool { return n.peers[0].agent.Round() >= 5 })
	var held []byte
	n.tamper = func(from, to int, payload []byte) []byte {
		if from != 0 || to != 1 {
			return payload
		}
		if held == nil {
			held = payload
		}
		return nil
	}
	n.run(50 * time.Millisecond)
	n.tamper = nil
	return n, held
}

func TestUnfitMessagesAreCountedAndDropped(t *testing.T) {
	malformed, stale := protocol.Stats{Malformed: 1}, protocol.Stats{Stale: 1}
	for name, test := range map[string]struct {
		spoil func([]byte) []byte
		want  protocol.Stats
	}{
		"a byte too long":      {func(p []byte) []byte { return append(p, 0) }, malformed},
		"oversized":            {func(p []byte) []byte { return append(p, make([]byte, protocol.MaxPayloadBytes)...) }, malformed},
		"too many runs":        {withManyRuns, malformed},
		"next version":         {with(0, protocol.Version+1), protocol.Stats{OtherVersion: 1}},
		"version 0":            {with(0, 0), protocol.Stats{OtherVersion: 1}},
		"other kind":           {with(atKind, 9), malformed},
		"unknown flag":         {with(atFlags, 0x81), malformed},
		"body without flag":    {with(atFlags, 0), malformed},
		"other game":           {withUint(atGame, gameID+1), protocol.Stats{OtherGame: 1}},
		"no incarnation":       {withUint(atIncarnation, 0), malformed},
		"earlier incarnation":  {withUint(atIncarnation, 1), stale},
		"absurd incarnation":   {withUint(atIncarnation, math.MaxInt64), malformed},
		"for an earlier run":   {withUint(atEcho, 1), stale},
		"absurd echo":          {withUint(atEcho, math.MaxInt64), malformed},
		"future slot":          {with(atEpoch, 1), protocol.Stats{OtherClock: 1}},
		"absurd plan":          {withUint(atNumber, math.MaxUint64), malformed},
		"earlier step":         {with(atStep, 1), stale},
		"far later step":       {with(atStep, 200), stale},
		"NaN in the poll":      {withFloat(atResidual, math.NaN()), malformed},
		"negative in the poll": {withFloat(atResidual, -1), malformed},
		"absurd backoffs":      {with(atBackoffs, 255), malformed},
		"absurd balance":       {with(atBalance, 11), malformed},
		"absurd count of runs": {with(atRuns, 255, 255, 255, 255), malformed},
		"unknown channel":      {with(atChannel, 77), malformed},
		"run past the end":     {with(atOffset, slots), malformed},
		"absurd length":        {with(atLength, 255, 255, 255, 255, 7), malformed},
		"NaN":                  {withFloat(atValues, math.NaN()), malformed},
		"infinity":             {withFloat(atValues, math.Inf(-1)), malformed},
		"absurd value":         {withFloat(atValues, 1e31), malformed},
	} {
		t.Run(name, func(t *testing.T) {
			n, held := withhold(t, setup{graph: ring(3), algorithm: solver.AggregativeEdge})
			victim := n.peers[1]
			round := victim.agent.Round()
			victim.Receive(n.now, n.position(1, 0), test.spoil(slices.Clone(held)))
			test.want.Plans = 1
			if victim.Stats() != test.want || victim.agent.Round() != round {
				t.Fatalf("round %d after %d, with %+v; want %+v", victim.agent.Round(), round, victim.Stats(), test.want)
			}
			if victim.Receive(n.now, n.position(1, 0), held); victim.agent.Round() == round {
				t.Fatal("the sound message was not taken either")
			}
			n.settle()
			n.wantSameNumbers()
		})
	}
}

// withManyRuns is well formed, but would take far more memory than any honest message.
func withManyRuns(payload []byte) []byte {
	const runs = 100_000
	run := append([]byte{0, 0, 1}, make([]byte, 8)...)
	return append(binary.LittleEndian.AppendUint32(payload[:atRuns], runs), slices.Repeat(run, runs)...)
}

func TestEveryTruncationIsRefused(t *testing.T) {
	n, held := withhold(t, setup{graph: ring(3), algorithm: solver.AggregativeEdge})
	for length := range held {
		n.peers[1].Receive(n.now, n.position(1, 0), held[:length])
	}
	if got := n.peers[1].Stats().Malformed; got != uint64(len(held)) {
		t.Errorf("%d of %d truncations were refused", got, len(held))
	}
}

func TestUnfitNeighbourIsNamedAndLeftOut(t *testing.T) {
	for want, spoil := range map[protocol.Trouble]func([]byte) []byte{
		protocol.TroubleOtherVersion: with(0, protocol.Version+1),
		protocol.TroubleOtherGame:    withUint(atGame, gameID+1),
		protocol.TroubleOtherClock:   with(atEpoch, 255, 255, 255, 255),
		protocol.TroubleMalformed:    func(p []byte) []byte { return p[:10] },
	} {
		for _, live := range []bool{false, true} {
			n := setup{graph: ring(4), algorithm: solver.AggregativeEdge, live: live}.start(t)
			n.tamper = func(from, to int, payload []byte) []byte {
				if from == 0 || to == 0 {
					return spoil(payload)
				}
				return payload
			}
			n.run(time.Minute)
			if got := n.peers[1].Trouble(n.position(1, 0)); got != want || n.converged() != live {
				t.Fatalf("live %t: the neighbour %q, want %q; converged %t", live, got, want, n.converged())
			}
			if live {
				n.wantOwnShares(0)
				n.wantOwnShares(1, 2, 3)
			}
			n.tamper = nil
			n.run(5 * time.Minute)
			n.settle()
			n.wantEquilibrium()
		}
	}
}

// A neighbour whose headers are sound and whose numbers are not must not hold up a live game either.
func TestNeighbourThatSendsNaNDoesNotStallALiveGame(t *testing.T) {
	n := setup{graph: ring(4), algorithm: solver.AggregativeEdge, live: true}.start(t)
	n.tamper = func(from, _ int, payload []byte) []byte {
		if from == 0 && len(payload) > atResidual {
			return withFloat(atResidual, math.NaN())(payload)
		}
		return payload
	}
	n.settle()
	n.wantOwnShares(1, 2, 3)
}

func TestOneLieLeavesNoLastingHarm(t *testing.T) {
	largest := func(n *network) uint64 { return 1<<62 + uint64(n.now.UnixNano()) }
	for name, lie := range map[string]func(*network) func([]byte) []byte{
		"incarnation": func(n *network) func([]byte) []byte { return withUint(atIncarnation, largest(n)) },
		"echo":        func(n *network) func([]byte) []byte { return withUint(atEcho, largest(n)) },
		"plan":        func(n *network) func([]byte) []byte { return withUint(atNumber, largest(n)) },
		"value":       func(*network) func([]byte) []byte { return withFloat(atValues, 1e29) },
		"large value": func(*network) func([]byte) []byte { return withFloat(atValues, 1e15) },
		"balance":     func(*network) func([]byte) []byte { return with(atBalance, 10, 255, 255, 255, 127) },
		"backoffs":    func(*network) func([]byte) []byte { return with(atBackoffs, 40) },
	} {
		t.Run(name, func(t *testing.T) {
			n, held := withhold(t, setup{graph: ring(3), algorithm: solver.AggregativeEdge, live: true})
			n.peers[1].Receive(n.now, n.position(1, 0), lie(n)(held))
			n.run(10 * time.Second)
			n.replan(2)
			n.settle()
			n.wantEquilibrium()
		})
	}
}

// Agents that are already deployed speak this. A change here needs a new Version.
func TestWireFormatOfVersion1(t *testing.T) {
	want := "010101" + "2a00000000000000" + "0700000000000000" + "0000000000000000" + "00000000" + "0000000000000000" + "01000000" +
		strings.Repeat("0000000000000000", 6) + "00" + "00" + "00000000" +
		"01000000" + "000102" + "000000000000f03f" + "0000000000000040"
	agent, game := setup{graph: ring(2), algorithm: solver.AggregativeEdge}.newAgent(t, 0)
	copy(game.Lower, []float64{0, 1, 2})
	var got string
	_, err := protocol.NewNode(time.Now(), agent, protocol.Config{Game: gameID, Incarnation: 7, Send: func(_ int, p []byte) { got = hex.EncodeToString(p) }})
	if err != nil || got != want {
		t.Errorf("error %v, and the first message is\n%s, want\n%s", err, got, want)
	}
}

func FuzzReceive(f *testing.F) {
	setupOf := func(mode byte) setup {
		return setup{graph: ring(3), algorithm: algorithms[mode%4], live: mode&4 != 0}
	}
	for mode := range byte(8) {
		_, held := withhold(f, setupOf(mode))
		f.Add(mode, held)
		f.Add(mode, with(atFlags, 2)(slices.Clone(held[:atResidual])))
		f.Add(mode, with(atStep, 0)(with(atNumber, 9)(slices.Clone(held))))
	}
	f.Fuzz(func(t *testing.T, mode byte, payload []byte) {
		n, _ := withhold(t, setupOf(mode))
		n.peers[1].Receive(n.now, n.position(1, 0), payload)
		n.run(200 * time.Millisecond)
		if slices.ContainsFunc(n.decisions(), func(x float64) bool { return !(x >= 0 && x <= 4) }) {
			t.Errorf("decisions out of bounds: %v", n.decisions())
		}
	})
}
