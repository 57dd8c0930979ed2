package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"time"
)

// codeLength gives 80 bits, and a QR code that is still coarse enough to scan in a dim garage.
const codeLength = 16

// Bay is a charger, and the code that is printed on it.
type Bay struct{ Network, Name, Code string }

func bayColumns(b *Bay) []any { return []any{&b.Network, &b.Name, &b.Code} }

// AddBays gives a code to each of the named bays that has none. A code is never changed.
func (s *Store) AddBays(ctx context.Context, network string, names []string) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		for _, name := range names {
			if _, err := tx.ExecContext(ctx, `INSERT INTO bays VALUES (?, ?, ?) ON CONFLICT (network, name) DO NOTHING`, network, name, rand.Text()[:codeLength]); err != nil {
				return err
			}
		}
		return nil
	})
}

// Bays returns all bays that a network has ever had.
func (s *Store) Bays(ctx context.Context, network string) ([]Bay, error) {
	return list(ctx, s, bayColumns, `SELECT network, name, code FROM bays WHERE network = ? ORDER BY rowid`, network)
}

// BayOfCode returns the bay that a code is printed on.
func (s *Store) BayOfCode(ctx context.Context, code string) (Bay, error) {
	return first(list(ctx, s, bayColumns, `SELECT network, name, code FROM bays WHERE code = ?`, code))
}

// Bind binds a stay to the phone with a secret, or returns ErrTaken if it is bound already.
func (s *Store) Bind(ctx context.Context, network, stay, phone string, now time.Time) error {
	return s.execOr(ctx, ErrTaken, `INSERT INTO bindings VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING`, network, stay, hash(phone), now.Unix())
}

// Binding reports whether a stay is bound, and whether to this phone.
func (s *Store) Binding(ctx context.Context, network, stay, phone string) (bound, own bool, err error) {
	own, err = first(list(ctx, s, only[bool], `SELECT phone_hash = ? FROM bindings WHERE network = ? AND stay = ?`, hash(phone), network, stay))
	if errors.Is(err, ErrNotFound) {
		return false, false, nil
	}
	return err == nil, own, err
}

// Release lets the next phone that scans have a stay.
func (s *Store) Release(ctx context.Context, network, stay string) error {
	return s.exec(ctx, `DELETE FROM bindings WHERE network = ? AND stay = ?`, network, stay)
}
