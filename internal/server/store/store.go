// Package store keeps all that the server knows in one SQLite file.
//
// A write has reached the disk when its method returns. Secrets are stored only as hashes.
package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite" // SQLite in Go, since the programs are built without cgo.
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

// applicationID marks a file as ours. It spells "gmnt".
const applicationID = 0x676d6e74

var (
	// ErrNotFound is a name, code or secret that is not in the store.
	ErrNotFound = errors.New("not found")
	// ErrTaken is a name, or a stay, that somebody else has already.
	ErrTaken = errors.New("already taken")
)

// Store is safe for concurrent use, also by several processes on one machine.
type Store struct {
	// SQLite has one writer at a time, so write has one connection. Readers never wait for it.
	write, read *sql.DB
}

// Open opens the file, which it creates or migrates as needed.
func Open(ctx context.Context, path string) (*Store, error) {
	s, err := open(ctx, path, migrationFiles)
	if err != nil {
		return nil, fmt.Errorf("database %s: %w", path, err)
	}
	return s, nil
}

func open(ctx context.Context, path string, migrations fs.FS) (*Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// SQLite would let everybody read the file.
	if err := createPrivate(path, 0); err != nil {
		return nil, err
	}
	address := (&url.URL{Scheme: "file", Path: path}).String() + "?_pragma=busy_timeout(10000)"
	write, err := sql.Open("sqlite", address+"&_txlock=immediate&_pragma=synchronous(FULL)&_pragma=foreign_keys(ON)&_pragma=secure_delete(ON)")
	if err != nil {
		return nil, err
	}
	write.SetMaxOpenConns(1)
	read, err := sql.Open("sqlite", address)
	if err != nil {
		return nil, errors.Join(err, write.Close())
	}
	read.SetMaxOpenConns(16)
	read.SetMaxIdleConns(4)
	s := &Store{write: write, read: read}
	if err := s.migrate(ctx, migrations); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func createPrivate(path string, flags int) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|flags, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

// migrate runs the migrations that the file lacks, all or none. Its version is the number that it has had.
func (s *Store) migrate(ctx context.Context, migrations fs.FS) error {
	names, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	err = s.transact(ctx, func(tx *sql.Tx) error {
		var id, version, tables int
		const query = `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version`
		switch err := tx.QueryRowContext(ctx, query).Scan(&id, &version, &tables); {
		case err != nil:
			return err
		case id != applicationID && tables > 0:
			return errors.New("it belongs to another program")
		case version > len(names):
			return fmt.Errorf("it has version %d, and this program reads up to version %d", version, len(names))
		case version == len(names):
			return nil
		}
		for _, name := range names[version:] {
			statements, err := fs.ReadFile(migrations, name)
			if err == nil {
				_, err = tx.ExecContext(ctx, string(statements))
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		_, err := tx.ExecContext(ctx, fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(names)))
		return err
	})
	if err != nil {
		return err
	}
	_, err = s.write.ExecContext(ctx, "PRAGMA journal_mode = WAL")
	return err
}

// Close waits for the queries under way.
func (s *Store) Close() error { return errors.Join(s.read.Close(), s.write.Close()) }

// Backup writes the store as it is at one moment into a new file, which Open reads. Writes go on meanwhile.
func (s *Store) Backup(ctx context.Context, path string) error {
	if err := createPrivate(path, os.O_EXCL); err != nil {
		return err
	}
	if _, err := s.read.ExecContext(ctx, "VACUUM INTO ?", path); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	// VACUUM INTO does not wait for the disk.
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (s *Store) transact(ctx context.Context, do func(*sql.Tx) error) error {
	tx, err := s.write.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // It does nothing after Commit.
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit()
}

func (s *Store) exec(ctx context.Context, statement string, args ...any) error {
	_, err := s.write.ExecContext(ctx, statement, args...)
	return err
}

// execOr runs a statement, and returns ifNone if that changes no row.
func (s *Store) execOr(ctx context.Context, ifNone error, statement string, args ...any) error {
	result, err := s.write.ExecContext(ctx, statement, args...)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return ifNone
	}
	return err
}

// each calls do for every row of a query, until that fails.
func (s *Store) each(ctx context.Context, do func(*sql.Rows) error, query string, args ...any) error {
	rows, err := s.read.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := do(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// list returns a T for every row of a query. columns says where in a T the row goes.
func list[T any](ctx context.Context, s *Store, columns func(*T) []any, query string, args ...any) ([]T, error) {
	items := []T{}
	err := s.each(ctx, func(rows *sql.Rows) error {
		var item T
		err := rows.Scan(columns(&item)...)
		items = append(items, item)
		return err
	}, query, args...)
	return items, err
}

// first returns the first of a list, or ErrNotFound.
func first[T any](items []T, err error) (item T, _ error) {
	switch {
	case err != nil:
		return item, err
	case len(items) == 0:
		return item, ErrNotFound
	}
	return items[0], nil
}

func only[T any](value *T) []any { return []any{value} }

// unixTime scans Unix seconds into a time. 0 is the zero time.
type unixTime struct{ *time.Time }

func (t unixTime) Scan(value any) error {
	seconds, ok := value.(int64)
	if !ok {
		return fmt.Errorf("%v is not a time", value)
	}
	*t.Time = time.Time{}
	if seconds != 0 {
		*t.Time = time.Unix(seconds, 0).UTC()
	}
	return nil
}

func unix(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}

// hash suits secrets that are random and long, and no others.
func hash(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}
