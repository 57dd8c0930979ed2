package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// An agent may be started elsewhere while its old process is only frozen or cut off. Neighbours take shares from
// the highest incarnation alone. The old process must therefore not move past its successor's number, as a new
// one does past that of a predecessor whose clock was ahead: the two would overtake each other without end, and no share would move.

// succeedsAfter tells the two apart. A predecessor's number is about this process's start, or is heard of before
// any neighbour has accepted this process.
const succeedsAfter = WriteWindow

// isSuccessor reports whether a higher incarnation of this agent began after this process did.
func (x *shareExchange) isSuccessor(now time.Time, incarnation uint64) bool {
	from := x.startedAt.Add(succeedsAfter)
	return x.accepted && now.After(from) && incarnation > uint64(max(0, from.UnixNano())) && !broken(RuleOlderProcessYields)
}

// Superseded reports whether a later process runs this agent. From then on the Guard sends and writes nothing.
func (g *Guard) Superseded() bool { return g.shares.superseded }

func (g *Guard) unlessSuperseded(write func(device.Schedule)) func(device.Schedule) {
	return func(s device.Schedule) {
		if !g.Superseded() {
			write(s)
		}
	}
}
