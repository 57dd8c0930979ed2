package store

import (
	"context"
	"time"
)

// Retained is a message that the server keeps at the broker, and sends again if the broker forgets it.
type Retained struct {
	Topic   string
	Payload []byte
	// Answer is the agent's latest, or empty.
	Answer []byte
	// Expires is when it can be cleared, or zero for never.
	Expires time.Time
}

// Retain stores a message in place of the last on its topic. One with no payload deletes that.
func (s *Store) Retain(ctx context.Context, network string, m Retained) error {
	if len(m.Payload) == 0 {
		return s.exec(ctx, `DELETE FROM retained WHERE network = ? AND topic = ?`, network, m.Topic)
	}
	return s.exec(ctx, `INSERT OR REPLACE INTO retained VALUES (?, ?, ?, ?, ?)`, network, m.Topic, m.Payload, m.Answer, unix(m.Expires))
}

// SetAnswer stores the answer to a message, unless that has been replaced meanwhile.
func (s *Store) SetAnswer(ctx context.Context, network string, m Retained) error {
	return s.exec(ctx, `UPDATE retained SET answer = ? WHERE network = ? AND topic = ? AND payload = ?`, m.Answer, network, m.Topic, m.Payload)
}

// AllRetained returns a network's messages.
func (s *Store) AllRetained(ctx context.Context, network string) ([]Retained, error) {
	return list(ctx, s, func(m *Retained) []any { return []any{&m.Topic, &m.Payload, &m.Answer, unixTime{&m.Expires}} },
		`SELECT topic, payload, answer, expires FROM retained WHERE network = ?`, network)
}
