package sim

import "time"

// event is due at a time since the world began. seq keeps those of one instant in order.
type event struct {
	at  time.Duration
	seq uint64
	do  func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || (e.at == other.at && e.seq < other.seq)
}

// events is a binary heap. container/heap makes a call through an interface for each step, and a replay has millions of events a day.
type events []event

func (q *events) add(e event) {
	*q = append(*q, e)
	q.rise(len(*q)-1, e)
}

// rise puts an event in the empty place k, or above it.
func (q *events) rise(k int, e event) {
	heap := *q
	for parent := (k - 1) / 2; k > 0 && e.before(&heap[parent]); parent = (k - 1) / 2 {
		heap[k], k = heap[parent], parent
	}
	heap[k] = e
}

func (q *events) next() event {
	heap, size := *q, len(*q)-1
	first, last := heap[0], heap[size]
	k := 0
	for child := 1; child < size; child = 2*k + 1 {
		if child+1 < size && heap[child+1].before(&heap[child]) {
			child++
		}
		heap[k], k = heap[child], child
	}
	q.rise(k, last)
	heap[size] = event{}
	*q = heap[:size]
	return first
}

// packet is a message on its way along an edge.
type packet struct {
	at       time.Duration
	from, to *agent
	link     int
	payload  []byte
}

// pipe holds the packets that take the usual time, which are nearly all, and arrive in the order sent.
type pipe struct {
	ring        []packet
	head, count int
	// spare holds the memory of delivered payloads. The latest is reused first, while it is still in the processor's cache.
	spare [][]byte
}

func (p *pipe) add(at time.Duration, from, to *agent, link int, payload []byte) {
	if p.count == len(p.ring) {
		ring := make([]packet, max(64, 2*len(p.ring)))
		for k := range p.count {
			ring[k] = p.ring[(p.head+k)%len(p.ring)]
		}
		p.ring, p.head = ring, 0
	}
	var memory []byte
	if last := len(p.spare) - 1; last >= 0 {
		memory, p.spare = p.spare[last], p.spare[:last]
	}
	p.ring[(p.head+p.count)&(len(p.ring)-1)] = packet{at, from, to, link, append(memory, payload...)}
	p.count++
}

func (p *pipe) nextAt() time.Duration { return p.ring[p.head].at }

func (p *pipe) next() packet {
	first := p.ring[p.head]
	p.head, p.count = (p.head+1)&(len(p.ring)-1), p.count-1
	return first
}

// recycle takes back the payload of a packet that has been delivered.
func (p *pipe) recycle(payload []byte) { p.spare = append(p.spare, payload[:0]) }
