package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
)

// Person is somebody who holds cards.
type Person struct {
	ID      int64    `json:"id"`
	Network string   `json:"-"`
	Name    string   `json:"name"`
	Cards   []string `json:"cards"`
	// HasLink is true while a personal link works.
	HasLink bool `json:"hasLink"`
}

func (s *Store) people(ctx context.Context, where string, args ...any) ([]Person, error) {
	people := []Person{}
	err := s.each(ctx, func(rows *sql.Rows) error {
		p := Person{Cards: []string{}}
		var card sql.NullString
		if err := rows.Scan(&p.ID, &p.Network, &p.Name, &p.HasLink, &card); err != nil {
			return err
		}
		if len(people) == 0 || people[len(people)-1].ID != p.ID {
			people = append(people, p)
		}
		if last := &people[len(people)-1]; card.Valid {
			last.Cards = append(last.Cards, card.String)
		}
		return nil
	}, `SELECT id, p.network, name, link_hash IS NOT NULL, card FROM people p LEFT JOIN cards ON person = id WHERE `+where+` ORDER BY name COLLATE NOCASE, id, card`, args...)
	return people, err
}

// People returns a network's people, by name.
func (s *Store) People(ctx context.Context, network string) ([]Person, error) {
	return s.people(ctx, `p.network = ?`, network)
}

// Person returns one of a network's people.
func (s *Store) Person(ctx context.Context, network string, id int64) (Person, error) {
	return first(s.people(ctx, `p.network = ? AND id = ?`, network, id))
}

// PersonOfLink returns whose personal link has a secret.
func (s *Store) PersonOfLink(ctx context.Context, secret string) (Person, error) {
	return first(s.people(ctx, `link_hash = ?`, hash(secret)))
}

// HolderOf returns the name of whoever holds a card, which is empty if nobody does.
func (s *Store) HolderOf(ctx context.Context, network, card string) (string, error) {
	return first(list(ctx, s, only[string], `SELECT coalesce(max(name), '') FROM cards c JOIN people ON id = person WHERE c.network = ? AND card = ?`, network, card))
}

// GiveCard gives a card to the person of that name, who is added if need be. The card's past stays that
// are nobody's become theirs. It returns ErrTaken if the card is somebody else's.
func (s *Store) GiveCard(ctx context.Context, network, name, card string) (person int64, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, `INSERT INTO people (network, name) VALUES (?, ?) ON CONFLICT DO UPDATE SET name = name RETURNING id`, network, name).Scan(&person)
		if err != nil {
			return err
		}
		var holder int64
		err = tx.QueryRowContext(ctx, `INSERT INTO cards VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET person = person RETURNING person`, network, card, person).Scan(&holder)
		if err != nil {
			return err
		}
		if holder != person {
			return ErrTaken
		}
		_, err = tx.ExecContext(ctx, `UPDATE stays SET person = ? WHERE network = ? AND card = ? AND person IS NULL`, person, network, card)
		return err
	})
	return person, err
}

// TakeCard takes a card from its holder, who keeps its past stays.
func (s *Store) TakeCard(ctx context.Context, person int64, card string) error {
	return s.execOr(ctx, ErrNotFound, `DELETE FROM cards WHERE person = ? AND card = ?`, person, card)
}

// NewLink returns the secret of a new personal link, which ends the one before.
func (s *Store) NewLink(ctx context.Context, person int64) (string, error) {
	secret := rand.Text()
	return secret, s.execOr(ctx, ErrNotFound, `UPDATE people SET link_hash = ? WHERE id = ?`, hash(secret), person)
}

// DeletePerson deletes a person with their cards, stays and events. It returns the number of stays.
func (s *Store) DeletePerson(ctx context.Context, p Person) (stays int64, err error) {
	err = s.transact(ctx, func(tx *sql.Tx) error {
		if err := tx.QueryRowContext(ctx, `SELECT count(*) FROM stays WHERE person = ?`, p.ID).Scan(&stays); err != nil {
			return err
		}
		var errs []error
		for _, statement := range []string{
			`DELETE FROM events WHERE network = ?1 AND card != '' AND card IN (SELECT card FROM cards WHERE person = ?2 UNION SELECT card FROM stays WHERE person = ?2)`,
			`DELETE FROM bindings WHERE network = ?1 AND stay IN (SELECT id FROM stays WHERE person = ?2)`,
			`DELETE FROM people WHERE network = ?1 AND id = ?2`,
		} {
			_, err := tx.ExecContext(ctx, statement, p.Network, p.ID)
			errs = append(errs, err)
		}
		return errors.Join(errs...)
	})
	if err != nil {
		return 0, err
	}
	return stays, s.emptyLog(ctx)
}
