package safety

import (
	"encoding/binary"
	"hash/fnv"
	"math"
)

// roster is what the agents have said about themselves, spread from neighbour to neighbour.
// Only an agent changes its own entry, and the later version wins, so rosters merge in any order.
type roster struct {
	entries []entry
	// digest tells whether two rosters differ, and incarnationsDigest tells whether they know the same incarnations.
	digest, incarnationsDigest uint64
}

type entry struct {
	// incarnation tells one run of the agent from the next. It is 0 if nobody has heard of it.
	incarnation uint64
	// vote is the reset token that the agent has voted for, and voteSerial counts the votes of this incarnation.
	voteSerial, vote uint64
	excess
}

// excess is the current that a charger may draw outside any share. It outlives its agent's restarts.
type excess struct {
	// serial grows with each change. At 0 nothing is known, and the charger counts at full power.
	serial   uint64
	currentA uint16
}

// fullPower is the excess.currentA of a charger with no limit known to be in force.
const fullPower = math.MaxUint16

func (e excess) upTo(maxA float64) float64 {
	switch {
	case e.serial == 0 && broken(RuleUnconfirmedAtFull), e.currentA == fullPower && broken(RuleUnconfirmedAtFull):
		return 0
	case e.serial == 0:
		return maxA
	}
	return min(maxA, float64(e.currentA))
}

// merge takes in another roster's entry for the same agent, and reports whether this one changed.
func (e *entry) merge(other *entry) bool {
	was := *e
	if other.incarnation > e.incarnation || (other.incarnation == e.incarnation && other.voteSerial > e.voteSerial) {
		e.incarnation, e.voteSerial, e.vote = other.incarnation, other.voteSerial, other.vote
	}
	if other.serial > e.serial || (other.serial == e.serial && other.currentA > e.currentA) {
		e.excess = other.excess
	}
	return *e != was
}

func (r *roster) rehash() {
	all, incarnations := fnv.New64a(), fnv.New64a()
	var scratch [entryBytes]byte
	for i := range r.entries {
		encoded := r.entries[i].append(scratch[:0])
		all.Write(encoded)
		incarnations.Write(encoded[:8])
	}
	r.digest, r.incarnationsDigest = all.Sum64(), incarnations.Sum64()
}

// resetToken names a vote to reset a period's totals among the present incarnations. It is 0 while one is unknown.
func (r *roster) resetToken(p Period) uint64 {
	for i := range r.entries {
		if r.entries[i].incarnation == 0 {
			return 0
		}
	}
	hash := fnv.New64a()
	hash.Write(binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, r.incarnationsDigest), uint64(p)))
	return hash.Sum64() | 1
}

func (r *roster) allVotedFor(token uint64) bool {
	for i := range r.entries {
		if r.entries[i].vote != token {
			return false
		}
	}
	return true
}
