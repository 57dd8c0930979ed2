package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// How the roster's changes cross an edge.
//
// An entry that reports a fault or an edit goes along every edge at once. A start makes three routine entries
// for each agent, and on a large site those go only along the edges of a tree, so that each arrives once.
// The ends of another edge compare digests of their rosters. If those stay apart, as when an agent
// in the tree is dead, that edge carries the routine entries too, a batch at a time.

// A batch of up to repeatedEntries is in every message until it is acknowledged. A longer one is sent again only once it is known to be lost.
const repeatedEntries = 16

// spread is what one link has carried of the roster.
type spread struct {
	// offTree is true for an edge that holds routine entries back.
	offTree bool
	// batch is on its way since batchSerial, and batchSent is true once a message has had it.
	batch       []*listing
	batchSerial uint64
	batchSent   bool
	// batchAcked is the latest serial of a message with entries that the neighbour has had, and theirBatch the latest that this agent has.
	batchAcked, theirBatch uint64
	// The batches so far cover all of the roster's changes up to through, and the urgent ones up to urgentThrough.
	through, urgentThrough uint64
	// metAt is the roster's count when the neighbour's incarnation was first heard.
	metAt uint64
	// theirDigest is that of the neighbour's roster, or 0. compared is true once it has been asked for anew.
	theirDigest uint64
	compared    bool
	// repairAt is when the entries that are held back are next looked at, or zero if there are none.
	repairAt time.Time
}

// batchPending is true until the neighbour has acknowledged the batch.
func (s *spread) batchPending() bool { return s.batchAcked < s.batchSerial }

// takeBatch returns the entries for a message that is about to be sent.
func (s *spread) takeBatch() []*listing {
	if !s.batchPending() || (s.batchSent && len(s.batch) > repeatedEntries) {
		return nil
	}
	s.batchSent = true
	return s.batch
}

// queueBatch reports whether a batch is due for a neighbour: the next, or one that a later message has overtaken.
func (x *shareExchange) queueBatch(now time.Time, neighbour int) bool {
	k := &x.links[neighbour]
	if k.incarnation == 0 || k.acked < k.batchSerial || (!k.batchPending() && !x.fillBatch(now, neighbour)) {
		return false
	}
	k.batchSerial, k.batchSent = k.serial+1, false
	return true
}

// fillBatch picks the next changes of the roster for a neighbour, and reports whether there are any.
func (x *shareExchange) fillBatch(now time.Time, neighbour int) bool {
	k := &x.links[neighbour]
	k.batch = k.batch[:0]
	if k.through == x.roster.count {
		return false
	}
	if theirs := x.neighbourListing(neighbour); theirs != nil && k.urgentThrough == 0 {
		// An agent that has restarted needs its own entry first.
		k.batch = append(k.batch, theirs)
	}
	if k.offTree {
		k.urgentThrough = x.addToBatch(neighbour, k.urgentThrough, func(l *listing) bool { return l.urgent })
		if x.releasesRoutine(now, k) {
			k.through = x.addToBatch(neighbour, k.through, func(l *listing) bool { return !l.urgent || l.number > k.urgentThrough })
		}
	} else {
		k.through = x.addToBatch(neighbour, k.through, func(*listing) bool { return true })
		k.urgentThrough = k.through
	}
	return len(k.batch) > 0
}

// addToBatch adds the wanted changes after a number while there is room, and returns the number that it came to.
func (x *shareExchange) addToBatch(neighbour int, after uint64, wanted func(*listing) bool) uint64 {
	k := &x.links[neighbour]
	for l := range x.roster.after(after) {
		if len(k.batch) == maxEntries {
			return after
		}
		after = l.number
		if wanted(l) && (l.from != neighbour || l.number <= k.metAt) {
			k.batch = append(k.batch, l)
		}
	}
	return x.roster.count
}

// releasesRoutine reports whether an edge off the tree should now carry a batch of the entries that it has held back.
func (x *shareExchange) releasesRoutine(now time.Time, k *link) bool {
	if x.skipShared(k) {
		return false
	}
	hold := x.roundTrips.repairAfter()
	if k.repairAt.IsZero() {
		k.repairAt = now.Add(hold)
	}
	// While entries still come along the tree, the rosters differ for no fault.
	if !x.alarm.dueOrWakeAt(now, timeutil.Later(k.repairAt, x.treeHeardAt.Add(hold))) {
		return false
	}
	k.repairAt = now.Add(x.roundTrips.resendAfter())
	x.alarm.wakeBy(k.repairAt)
	if !k.compared {
		// The acknowledgement brings the neighbour's digest.
		k.compared = true
		k.renew(now)
		return false
	}
	return true
}

// skipShared passes over the changes that a neighbour with the same roster does not need, and reports whether it has that.
func (x *shareExchange) skipShared(k *link) bool {
	if !k.offTree || k.urgentThrough == 0 || k.theirDigest != x.roster.digest() {
		return false
	}
	k.through, k.urgentThrough, k.compared, k.repairAt = x.roster.count, x.roster.count, false, time.Time{}
	return true
}
