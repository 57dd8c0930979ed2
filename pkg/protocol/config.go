package protocol

import (
	"cmp"
	"time"

	"gamenet.dev/gamenet/pkg/solver"
)

// Config sets up a Node.
type Config struct {
	// Game fingerprints the game. Messages with any other are dropped.
	Game uint64
	// Incarnation is from 1 to 2⁶², and should grow each time that the agent starts: the time in
	// nanoseconds will do. If it has not grown, the agent learns its last one from the neighbours, and moves past it.
	Incarnation uint64
	// Send passes a payload on to a neighbour. The payload is valid only during the call, which must
	// not block or call the Node.
	Send func(neighbour int, payload []byte)
	// Resend is how long to wait for a neighbour before asking again. The default is 100 ms.
	// A live agent gives up on one after about 40 times that. Where messages come late, both
	// grow up to eightfold, until the next plan.
	Resend time.Duration
	// OnRound, if not nil, is called after each of the agent's rounds. It may read the agent, and must not call the Node.
	OnRound func()

	// Planner makes the game live: it is solved again and again, each time from the last answer, and
	// without any neighbours that have fallen silent. The agent needs solver.Options.Warm.
	// With no Planner the game is solved once, and waits for every agent.
	Planner Planner
	// Slot is the length of a slot, in a live game whose horizon rolls with the clock.
	Slot time.Duration
}

// Planner is told when a live game's plans begin and end. Its methods must not call the Node.
type Planner interface {
	// Prepare brings the agent's Game up to date. With a rolling horizon, start is when its first slot
	// begins. It returns the constraints for solver.Agent.Pause.
	Prepare(now, start time.Time) []solver.Constraint
	// Planned says that the agent has stopped. If a neighbour carries on, it may be called again.
	Planned(now time.Time)
}

// Plan names one run of the iteration. The latest that any agent has begun replaces all others.
type Plan struct {
	// Epoch counts slots from 1970 to the start of a rolling horizon, and is otherwise 0.
	Epoch  uint32
	Number uint64
}

func (p Plan) compare(q Plan) int {
	if p.Epoch != q.Epoch {
		return cmp.Compare(p.Epoch, q.Epoch)
	}
	return cmp.Compare(p.Number, q.Number)
}

// Stats counts since the Node was made.
type Stats struct {
	Plans uint64 `json:"plans"`
	// Resent counts the messages that asked again, or answered that.
	Resent uint64 `json:"resent"`
	// Stale messages were repeats, or from an earlier round, plan or incarnation. Some are normal.
	Stale uint64 `json:"stale"`
	// Malformed messages were cut short, too long, or held numbers out of range.
	Malformed    uint64 `json:"malformed"`
	OtherVersion uint64 `json:"otherVersion"`
	OtherGame    uint64 `json:"otherGame"`
	// OtherClock messages were for a slot that has not begun here.
	OtherClock uint64 `json:"otherClock"`
}

// Trouble says why an edge is of no use.
type Trouble string

// The troubles. An edge that works has none.
const (
	NoTrouble           Trouble = ""
	TroubleSilent       Trouble = "is silent"
	TroubleDeaf         Trouble = "does not hear this agent"
	TroubleMalformed    Trouble = "sends malformed messages"
	TroubleOtherVersion Trouble = "speaks another version of the wire format"
	TroubleOtherGame    Trouble = "runs another config"
	TroubleOtherClock   Trouble = "has a clock that is ahead"
)
