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

// rosterPace keeps the rosters on one edge a gap apart. After a rise in the excess the others must
// make room, so that roster is sent at once. At most one roster in each gap goes early like this.
type rosterPace struct {
	nextAt, nextRiseAt time.Time
	excessRose         bool
}

// dueAt returns the earliest time for a roster.
func (p *rosterPace) dueAt() time.Time {
	if p.excessRose {
		return timeutil.Earlier(p.nextAt, p.nextRiseAt)
	}
	return p.nextAt
}

func (p *rosterPace) sent(now time.Time, gap time.Duration) {
	if now.Before(p.nextAt) {
		p.nextRiseAt = now.Add(gap)
	}
	p.nextAt, p.excessRose = now.Add(gap), false
}
