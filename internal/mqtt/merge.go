package mqtt

import (
	"hash/maphash"
	"slices"
	"time"
)

const (
	// copiesWithin is how far one broker may lag behind another. It is longer than the keep-alive takes to find a frozen one.
	copiesWithin = 30 * time.Second
	// maxAwaited bounds the messages of one topic whose copies are awaited.
	maxAwaited = 4096
	// maxTopics bounds the topics that are remembered as heard.
	maxTopics = 1 << 16
)

// A merger makes one stream of the messages of several brokers. It does no I/O.
//
// Devices and older programs put no number on their messages, so a copy is known by its payload and its place:
// each broker brings a topic's messages in order, though it may miss some. A message that cannot be matched is
// delivered. So one may come twice when a broker joins, but the last one delivered is the last one sent.
// That takes publishers which keep to their brokers: after a change of broker, a repeated payload would pass for a copy.
type merger struct {
	seed    maphash.Seed
	brokers []source
	topics  map[string]*topicLog
	// heard holds the hash of each topic that has had a message.
	heard map[uint64]struct{}
}

type source struct {
	joined bool
	// late is true for one that has joined others. It may have been away, so its retained messages give way to theirs.
	late bool
}

// topicLog holds the delivered messages that some broker has yet to bring, oldest first.
type topicLog struct {
	awaited []awaited
	// passed counts, for each broker, those that it has brought or skipped.
	passed []int
}

type awaited struct {
	hash   uint64
	retain bool
	at     time.Time
}

func newMerger(brokers int) *merger {
	return &merger{seed: maphash.MakeSeed(), brokers: make([]source, brokers), topics: map[string]*topicLog{}, heard: map[uint64]struct{}{}}
}

func (m *merger) join(broker int, late bool) {
	m.brokers[broker] = source{joined: true, late: late}
	for _, log := range m.topics {
		log.passed[broker] = len(log.awaited)
	}
}

func (m *merger) leave(broker int) { m.brokers[broker] = source{} }

func (m *merger) expectRecalled() {
	for broker := range m.brokers {
		m.brokers[broker].late = false
	}
}

func (m *merger) forgetTopics() { clear(m.heard) }

// isNew reports whether a broker's message should be delivered.
func (m *merger) isNew(now time.Time, broker int, message Message) bool {
	topic := maphash.String(m.seed, message.Topic)
	if _, heard := m.heard[topic]; heard && message.Retain && m.brokers[broker].late {
		return false
	}
	if len(m.heard) >= maxTopics {
		m.forgetTopics()
	}
	m.heard[topic] = struct{}{}

	log := m.topics[message.Topic]
	if log == nil {
		log = &topicLog{passed: make([]int, len(m.brokers))}
		m.topics[message.Topic] = log
	}
	hash := maphash.Bytes(m.seed, message.Payload)
	at := slices.IndexFunc(log.awaited[log.passed[broker]:], func(a awaited) bool { return a.hash == hash && a.retain == message.Retain })
	if at >= 0 {
		log.passed[broker] += at + 1
	} else {
		log.awaited = append(log.awaited, awaited{hash, message.Retain, now})
		log.passed[broker] = len(log.awaited)
	}
	done := len(log.awaited)
	for other, s := range m.brokers {
		if s.joined {
			done = min(done, log.passed[other])
		}
	}
	log.drop(max(done, len(log.awaited)-maxAwaited))
	return at < 0
}

// expire stops waiting for copies that are overdue, as those of a publisher that has only one broker are.
func (m *merger) expire(now time.Time) {
	for topic, log := range m.topics {
		if fresh := slices.IndexFunc(log.awaited, func(a awaited) bool { return now.Sub(a.at) < copiesWithin }); fresh >= 0 {
			log.drop(fresh)
		} else {
			delete(m.topics, topic)
		}
	}
}

func (l *topicLog) drop(oldest int) {
	l.awaited = l.awaited[oldest:]
	for broker := range l.passed {
		l.passed[broker] = max(0, l.passed[broker]-oldest)
	}
}
