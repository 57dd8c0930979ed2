package agent

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/agent/feed"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

const (
	// othersWithin is how long the other agents may take to start, or to get the same config.
	othersWithin = 30 * time.Second
	// retainedWithin is how long the broker may take to hand over what it has retained.
	retainedWithin = 5 * time.Second
)

// grace keeps the first moments of a config from looking like faults. It changes what is reported, and no limit.
type grace struct{ began time.Time }

// begin starts the time of grace, unless that is under way: a run of edits must not hide a fault for long.
func (g *grace) begin(now time.Time) {
	if !g.within(now, othersWithin) {
		g.began = now
	}
}

func (g *grace) within(now time.Time, span time.Duration) bool {
	return !now.Before(g.began) && now.Before(g.began.Add(span))
}

// excuses reports whether a neighbour may be missing only because it has yet to start, or to get the config.
func (g *grace) excuses(now time.Time, m status.Missing) bool {
	passing := []protocol.Trouble{protocol.TroubleSilent, protocol.TroubleDeaf, protocol.TroubleOtherGame}
	return g.within(now, othersWithin) && slices.Contains(passing, m.Reason)
}

// withhold takes out of s what is to be expected just now, unless it has been reported already.
func (g *grace) withhold(now time.Time, s, reported *status.Status) {
	// Other games cannot go on without their neighbours and data, and say what they wait for.
	if s.Site == nil {
		return
	}
	failing := s.Has(feed.ConditionFailing)
	s.Conditions = slices.DeleteFunc(s.Conditions, func(c status.Condition) bool {
		switch {
		case reported.Has(c.Type), c.Type == feed.ConditionStale && failing:
			return false
		case c.Type == "CapUnknown":
			return g.within(now, retainedWithin)
		}
		return c.AwaitsOthers() && g.within(now, othersWithin)
	})
	s.Missing = slices.DeleteFunc(s.Missing, func(m status.Missing) bool { return g.excuses(now, m) && !slices.Contains(reported.Missing, m) })
}
