package store

import (
	"context"
	"database/sql"
	"time"
)

// Kind is what sort of thing an Event tells of.
type Kind string

// The kinds.
const (
	StayStarted  Kind = "stay.started"
	StayFinished Kind = "stay.finished"
	FaultRaised  Kind = "fault.raised"
	FaultCleared Kind = "fault.cleared"
	CapChanged   Kind = "cap.changed"
	// Requested is what a driver or a program asked for a car, with the answer. Changed is any other change that somebody made.
	Requested Kind = "request"
	Changed   Kind = "change"
)

// Event is one line of a network's log.
type Event struct {
	// ID rises with each event, and is never used again.
	ID      int64     `json:"id"`
	Network string    `json:"network"`
	At      time.Time `json:"at"`
	Kind    Kind      `json:"kind"`
	Bay     string    `json:"bay,omitempty"`
	Stay    string    `json:"stay,omitempty"`
	Card    string    `json:"card,omitempty"`
	// Actor is who did it, if somebody did.
	Actor string `json:"actor,omitempty"`
	Text  string `json:"text"`
	// Person is whom the event names. It is deleted with them, as is one that names a card of theirs.
	Person int64 `json:"-"`
}

const insertEvent = `INSERT INTO events (network, at, kind, bay, stay, actor, text, card, person) VALUES (?, ?, ?, ?, ?, ?, ?, ?, nullif(?, 0))`

func (e *Event) values() []any {
	return []any{e.Network, e.At.Unix(), e.Kind, e.Bay, e.Stay, e.Actor, e.Text, e.Card, e.Person}
}

// AddEvents appends to the log.
func (s *Store) AddEvents(ctx context.Context, events ...Event) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		for i := range events {
			if _, err := tx.ExecContext(ctx, insertEvent, events[i].values()...); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Store) events(ctx context.Context, clauses string, args ...any) ([]Event, error) {
	return list(ctx, s, func(e *Event) []any {
		return []any{&e.ID, &e.Network, unixTime{&e.At}, &e.Kind, &e.Bay, &e.Stay, &e.Card, &e.Actor, &e.Text}
	}, `SELECT id, network, at, kind, bay, stay, card, actor, text FROM events `+clauses, args...)
}

// EventsAfter returns up to limit events that follow the one with an id, in order.
func (s *Store) EventsAfter(ctx context.Context, network string, id int64, limit int) ([]Event, error) {
	// The plus keeps SQLite to the ids, where the index on the network would read all its events.
	return s.events(ctx, `WHERE id > ? AND +network = ? ORDER BY id LIMIT ?`, id, network, limit)
}

// LastEventID returns the id of the latest event of any network, or 0.
func (s *Store) LastEventID(ctx context.Context) (int64, error) {
	return first(list(ctx, s, only[int64], `SELECT coalesce(max(id), 0) FROM events`))
}

// Log returns up to limit events of a span, latest first, without cars' coming and going.
func (s *Store) Log(ctx context.Context, network string, from, to time.Time, limit int) ([]Event, error) {
	return s.events(ctx, `WHERE network = ? AND at >= ? AND at < ? AND kind NOT IN (?, ?) ORDER BY at DESC, id DESC LIMIT ?`,
		network, from.Unix(), to.Unix(), StayStarted, StayFinished, limit)
}
