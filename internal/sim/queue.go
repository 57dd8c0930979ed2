package sim

import (
	"container/heap"
	"time"
)

// event is due at a time since the world began. seq keeps those of one instant in order.
type event struct {
	at  time.Duration
	seq uint64
	do  func()
}

type events []event

func (q events) Len() int      { return len(q) }
func (q events) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q events) Less(i, j int) bool {
	return q[i].at < q[j].at || (q[i].at == q[j].at && q[i].seq < q[j].seq)
}

// Push and Pop would box each event, so add and next use only heap.Fix.
func (q *events) Push(any) { panic("sim: use add") }
func (q *events) Pop() any { panic("sim: use next") }

func (q *events) add(e event) {
	*q = append(*q, e)
	heap.Fix(q, len(*q)-1)
}

func (q *events) next() event {
	first, last := (*q)[0], len(*q)-1
	(*q)[0], (*q)[last] = (*q)[last], event{}
	*q = (*q)[:last]
	if last > 0 {
		heap.Fix(q, 0)
	}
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

func (p *pipe) next() packet {
	first := p.ring[p.head]
	p.head, p.count = (p.head+1)&(len(p.ring)-1), p.count-1
	return first
}

// recycle takes back the payload of a packet that has been delivered.
func (p *pipe) recycle(payload []byte) { p.spare = append(p.spare, payload[:0]) }
