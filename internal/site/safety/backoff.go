package safety

import "time"

const (
	// holdUnusableFor is how long, at least, an agent holds share that it cannot use while no more comes.
	holdUnusableFor = 3 * time.Second
	// minUnusableA is the least that is worth passing on. The others' leftovers can add up to a step.
	minUnusableA = 0.1
	// leftoverBackoff is how long a car that is charging leaves its leftover to others.
	leftoverBackoff = 15 * time.Second
	// retryEvery spaces the tries that a rising headroom causes.
	retryEvery = 5 * time.Second
)

// backoffs are how long it then leaves the share to others, each time. The first is short, since the others that
// were gathering may give up just after it. Later ones grow, since trying costs writes. Whatever may have made room ends one.
var backoffs = [...]time.Duration{3 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute, 2 * time.Minute, 4 * time.Minute, 8 * time.Minute}

// backoff keeps an agent from sitting on share that is too little to start on, or to be worth a write.
type backoff struct {
	// unusableA is the current of such a holding. It last grew at unusableSince.
	unusableA     float64
	unusableSince time.Time
	since, until  time.Time
	failures      int
	sinceWrite    bool
	// headroom is the sum over the rails, at its lowest since the backoff began.
	headroom float64
	// keptA and plannedA are how much of the limit those tiers have wanted, at the most since room was last noted.
	keptA, plannedA float64
	wasResponsive   bool
}

// rank is between 0 and 1. It orders the agents in a way that changes with each period.
func (x *shareExchange) rank(p Period) float64 {
	const places = 61
	return float64((int64(x.seat.Position)*23+int64(p)*17)%places) / places
}

// updateWish sets the ledger's wish, which in a backoff is no more than the charger's limit.
// Agents back off at different times, so that one gets what the others had.
func (x *shareExchange) updateWish(now time.Time, l *ledger) {
	b, d, outlet := &l.backoff, &l.demand, x.seat.Outlet()
	l.wish = d.wish
	x.watchForRoom(now, b, d)
	stuck := l.wish[Spare] > 0 && outlet.Round(d.haveA) == 0
	if d.lastA > 0 {
		// Back off only once for each write, or share that nobody can use would be passed round for ever.
		stuck = !b.sinceWrite && d.haveA >= d.lastA+minUnusableA && !d.worthRaising
	}
	switch {
	case !stuck || now.Before(b.until):
		b.unusableSince = time.Time{}
	case b.unusableSince.IsZero() || d.haveA > b.unusableA+minUnusableA:
		b.unusableA, b.unusableSince = d.haveA, now
	}
	patience := holdUnusableFor + time.Duration(x.rank(l.period)*float64(holdUnusableFor))
	if d.phases == 1 {
		// A car on one phase may fit where one on three never will, so it outwaits those.
		patience += holdUnusableFor
	}
	if (d.shed && !now.Before(b.until)) || (!b.unusableSince.IsZero() && x.alarm.dueOrWakeAt(now, b.unusableSince.Add(patience))) {
		length := leftoverBackoff
		if d.lastA == 0 || d.shed {
			length, b.failures = backoffs[b.failures], min(b.failures+1, len(backoffs)-1)
		}
		b.unusableSince, b.since, b.until, b.sinceWrite, b.headroom = time.Time{}, now, now.Add(length), true, d.headroom
	}
	if d.shed {
		l.wish = Wish{}
	}
	if !x.alarm.dueOrWakeAt(now, b.until) {
		for t := range l.wish {
			l.wish[t] = min(l.wish[t], d.lastA)
		}
	}
}

// watchForRoom ends a backoff when the headroom has risen, and tells the site when this agent can spare more than before.
func (x *shareExchange) watchForRoom(now time.Time, b *backoff, d *demand) {
	keptA, plannedA := min(d.lastA, d.wish[Keep]), min(d.lastA, d.wish[Planned])
	wantsLess := b.keptA-d.wish[Keep] >= d.deadBandA || b.plannedA-d.wish[Planned] >= d.deadBandA
	if wantsLess || (d.responsive && !b.wasResponsive && d.lastA > 0) {
		x.noteRoom(now)
		b.keptA, b.plannedA = 0, 0
	}
	b.keptA, b.plannedA, b.wasResponsive = max(b.keptA, keptA), max(b.plannedA, plannedA), d.responsive
	b.headroom = min(b.headroom, d.headroom)
	if now.Before(b.until) && d.headroom > b.headroom+0.1 && x.alarm.dueOrWakeAt(now, b.since.Add(retryEvery)) {
		b.end()
	}
}

// noteRoom says that share may have come free. It spreads to every agent, and those in a backoff try again.
func (x *shareExchange) noteRoom(now time.Time) {
	x.roomSerial = max(x.roomSerial+1, unixMilli(now))
	x.endBackoffs()
}

func (x *shareExchange) endBackoffs() {
	for _, l := range x.ledgers {
		l.backoff.end()
	}
}

func (b *backoff) end() {
	if broken(RuleRetryOnRoom) {
		b.failures = len(backoffs) - 1
		return
	}
	b.until, b.failures = time.Time{}, 0
}

// noteWrite records that a schedule was written, after which each ledger may back off again.
func (x *shareExchange) noteWrite() {
	for _, l := range x.ledgers {
		l.backoff.sinceWrite = false
	}
}
