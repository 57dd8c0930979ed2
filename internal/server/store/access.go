package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"time"
)

// Logins returns the names of those who may open the owner's pages.
func (s *Store) Logins(ctx context.Context) ([]string, error) {
	return list(ctx, s, only[string], `SELECT name FROM logins ORDER BY name`)
}

// PasswordHash returns what SetLogin stored.
func (s *Store) PasswordHash(ctx context.Context, login string) (string, error) {
	return first(list(ctx, s, only[string], `SELECT password FROM logins WHERE name = ?`, login))
}

// SetLogin adds a login or changes its password, and ends its sessions.
func (s *Store) SetLogin(ctx context.Context, login, passwordHash string) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `DELETE FROM logins WHERE name = ?`, login); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO logins VALUES (?, ?)`, login, passwordHash)
		return err
	})
}

// AddFirstLogin adds a login, or returns ErrTaken if there is any.
func (s *Store) AddFirstLogin(ctx context.Context, login, passwordHash string) error {
	return s.execOr(ctx, ErrTaken, `INSERT INTO logins SELECT ?, ? WHERE NOT EXISTS (SELECT 1 FROM logins)`, login, passwordHash)
}

// DeleteLogin deletes a login and its sessions. It returns ErrNotFound for the only one.
func (s *Store) DeleteLogin(ctx context.Context, login string) error {
	return s.execOr(ctx, ErrNotFound, `DELETE FROM logins WHERE name = ? AND (SELECT count(*) FROM logins) > 1`, login)
}

// StartSession returns the secret by which a browser shows that it has logged in.
func (s *Store) StartSession(ctx context.Context, login string, now time.Time, lifetime time.Duration) (string, error) {
	if err := s.exec(ctx, `DELETE FROM login_sessions WHERE expires <= ?`, now.Unix()); err != nil {
		return "", err
	}
	secret := rand.Text()
	return secret, s.exec(ctx, `INSERT INTO login_sessions VALUES (?, ?, ?)`, hash(secret), login, now.Add(lifetime).Unix())
}

// LoginOfSession returns whose session a secret is.
func (s *Store) LoginOfSession(ctx context.Context, secret string, now time.Time) (string, error) {
	return first(list(ctx, s, only[string], `SELECT login FROM login_sessions WHERE secret_hash = ? AND expires > ?`, hash(secret), now.Unix()))
}

// EndSession logs a browser out.
func (s *Store) EndSession(ctx context.Context, secret string) error {
	return s.exec(ctx, `DELETE FROM login_sessions WHERE secret_hash = ?`, hash(secret))
}

// Role is what a token may do.
type Role string

// The roles. Each may do all that those before it may.
const (
	// Viewer reads the state, the stays and the events.
	Viewer Role = "viewer"
	// Fleet also sends requests for cars.
	Fleet Role = "fleet"
	// Owner also commands chargers, and takes backups.
	Owner Role = "owner"
)

// Roles lists the roles, from the least to the most.
func Roles() []Role { return []Role{Viewer, Fleet, Owner} }

// Token lets a program use the API.
type Token struct {
	Name string
	Role Role
	// Network is the only one that it is good for, or empty for all.
	Network string
	Created time.Time
}

func tokenColumns(t *Token) []any { return []any{&t.Name, &t.Role, &t.Network, unixTime{&t.Created}} }

// AddToken returns a new token's secret, or ErrTaken if its name is in use.
func (s *Store) AddToken(ctx context.Context, t Token) (string, error) {
	secret := "gamenet_" + rand.Text()
	return secret, s.execOr(ctx, ErrTaken, `INSERT INTO tokens VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`, t.Name, hash(secret), t.Role, t.Network, t.Created.Unix())
}

// Tokens returns all tokens, by name.
func (s *Store) Tokens(ctx context.Context) ([]Token, error) {
	return list(ctx, s, tokenColumns, `SELECT name, role, network, created FROM tokens ORDER BY name`)
}

// TokenOfSecret returns the token that has a secret.
func (s *Store) TokenOfSecret(ctx context.Context, secret string) (Token, error) {
	return first(list(ctx, s, tokenColumns, `SELECT name, role, network, created FROM tokens WHERE secret_hash = ?`, hash(secret)))
}

// DeleteToken revokes a token.
func (s *Store) DeleteToken(ctx context.Context, name string) error {
	return s.execOr(ctx, ErrNotFound, `DELETE FROM tokens WHERE name = ?`, name)
}
