package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// maxRosterGap is short enough that a dead neighbour is routed round before a waiting car gives up.
const maxRosterGap = 800 * time.Millisecond

// rosterGap is the least time between two rosters on an edge. All agents pass on each change, and
// a roster has an entry for each, so a large site would otherwise swamp its broker as it starts.
func rosterGap(agents int) time.Duration {
	return min(time.Duration(agents*agents)*3*time.Microsecond, maxRosterGap)
}

// pace spaces the rosters on one edge. A rise in the excess may skip the wait once in each gap, since the others must make room.
type pace struct {
	nextAt, nextRiseAt time.Time
	risen              bool
}

// dueAt returns the earliest time for a roster.
func (p *pace) dueAt() time.Time {
	if p.risen {
		return timeutil.Earlier(p.nextAt, p.nextRiseAt)
	}
	return p.nextAt
}

func (p *pace) sent(now time.Time, gap time.Duration) {
	if now.Before(p.nextAt) {
		p.nextRiseAt = now.Add(gap)
	}
	p.nextAt, p.risen = now.Add(gap), false
}
