package history

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
)

// KindSample marks a Sample's messages on an edge.
const KindSample protocol.Kind = 4

const (
	// MaxSampled bounds a Sample, whatever the size of the site.
	MaxSampled = 1_024

	// A message is, in little-endian order: version u8, kind u8, format u8, digest u64, and then any
	// number of sampled. With none it asks for the receiver's sample, if that has another digest.
	sampleFormat = 1
	headerBytes  = 3 + 8
	sampledBytes = 4 + 4*2
)

// Sample is some of the stays of the whole site, with no charger and no card.
//
// It keeps those with the lowest hash. So agents that merge each other's samples, in any order and
// however often, end with the same one, and a lost message costs only time.
type Sample struct {
	stays []sampled // by rank, without repeats
}

// sampled is a stay in minutes and in tenths of a kWh. Its arrival counts from 1970.
type sampled struct {
	arrival                          uint32
	length, energy                   uint16
	estimatedLength, estimatedEnergy uint16
	// rank is a hash of the rest, and is not sent.
	rank uint64
}

func sample(s *Stay) sampled {
	whole := func(v float64) uint16 { return uint16(min(max(0, math.Round(v)), math.MaxUint16)) }
	return sampled{
		arrival: uint32(s.Arrival.Unix() / 60), length: whole(s.Departure.Sub(s.Arrival).Minutes()), energy: whole(10 * s.WantedKWh()),
		estimatedLength: whole(60 * s.Estimate.Hours), estimatedEnergy: whole(10 * s.Estimate.EnergyKWh),
	}.ranked()
}

func (s sampled) arrivedAt() time.Time { return time.Unix(60*int64(s.arrival), 0) }

func (s sampled) stay() Stay {
	return Stay{
		Arrival: s.arrivedAt(), Departure: s.arrivedAt().Add(time.Duration(s.length) * time.Minute), EnergyKWh: float64(s.energy) / 10,
		Estimate: Estimate{Hours: float64(s.estimatedLength) / 60, EnergyKWh: float64(s.estimatedEnergy) / 10},
	}
}

// ranked returns the stay with its rank. That is part of the format: all agents must rank the stays alike.
func (s sampled) ranked() sampled {
	figures := uint64(s.length)<<48 | uint64(s.energy)<<32 | uint64(s.estimatedLength)<<16 | uint64(s.estimatedEnergy)
	s.rank = scramble(scramble(uint64(s.arrival)) ^ figures)
	return s
}

// scramble spreads a change in any bit over all.
func scramble(x uint64) uint64 {
	const odd = 0x9e3779b97f4a7c15
	for range 3 {
		x = (x ^ x>>32) * odd
	}
	return x
}

func (s *Sample) merge(now time.Time, more []sampled) {
	// Stays age by whole days, so that agents agree on which are too old.
	today := now.Truncate(day).Unix()
	outOfDate := func(stay sampled) bool {
		age := time.Duration(today-60*int64(stay.arrival)) * time.Second
		return age > Days*day || age < -day
	}
	s.stays = slices.DeleteFunc(s.stays, outOfDate)
	next := 0
	for _, stay := range more {
		// A neighbour's sample comes in order, and mostly has what this one has.
		if next < len(s.stays) && s.stays[next].rank == stay.rank {
			next++
			continue
		}
		k, known := slices.BinarySearchFunc(s.stays, stay.rank, func(held sampled, rank uint64) int { return cmp.Compare(held.rank, rank) })
		next = k + 1
		if !known && k < MaxSampled && !outOfDate(stay) {
			s.stays = slices.Insert(s.stays[:min(len(s.stays), MaxSampled-1)], k, stay)
		}
	}
}

func (s *Sample) digest() (digest uint64) {
	for _, stay := range s.stays {
		digest ^= stay.rank
	}
	return digest
}

func (s *Sample) header() []byte {
	return binary.LittleEndian.AppendUint64([]byte{protocol.Version, byte(KindSample), sampleFormat}, s.digest())
}

// Offer brings the sample up to date with the charger's own stays, and returns a message for every neighbour, or nil.
func (h *Stays) Offer(now time.Time) []byte {
	own := make([]sampled, len(h.Past))
	for i := range h.Past {
		own[i] = sample(&h.Past[i])
	}
	h.Sample.merge(now, own)
	if len(h.Sample.stays) == 0 {
		return nil
	}
	return h.Sample.header()
}

// Receive takes a neighbour's message, and returns the reply, or nil. One that it cannot read is of a
// later format, and the guesses do without it.
func (s *Sample) Receive(now time.Time, payload []byte) (reply []byte) {
	size := len(payload) - headerBytes
	if size < 0 || size%sampledBytes != 0 || size > MaxSampled*sampledBytes || payload[2] != sampleFormat {
		return nil
	}
	le := binary.LittleEndian
	if le.Uint64(payload[3:]) == s.digest() {
		return nil
	}
	if size > 0 {
		theirs := make([]sampled, 0, size/sampledBytes)
		for b := range slices.Chunk(payload[headerBytes:], sampledBytes) {
			theirs = append(theirs, sampled{le.Uint32(b), le.Uint16(b[4:]), le.Uint16(b[6:]), le.Uint16(b[8:]), le.Uint16(b[10:]), 0}.ranked())
		}
		s.merge(now, theirs)
		return nil
	}
	// From an empty sample, this asks for the neighbour's in turn.
	reply = s.header()
	for _, stay := range s.stays {
		reply = le.AppendUint32(reply, stay.arrival)
		for _, figure := range [...]uint16{stay.length, stay.energy, stay.estimatedLength, stay.estimatedEnergy} {
			reply = le.AppendUint16(reply, figure)
		}
	}
	return reply
}

// FirstDay reports whether the site has yet to see the stays of a whole day. Until then only the short ones have ended.
func (h *Stays) FirstDay(now time.Time) bool {
	return !slices.ContainsFunc(h.Past, func(s Stay) bool { return now.Sub(s.Arrival) >= day }) &&
		!slices.ContainsFunc(h.Sample.stays, func(s sampled) bool { return now.Sub(s.arrivedAt()) >= day })
}
