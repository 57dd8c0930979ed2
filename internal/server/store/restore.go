package store

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"

	"modernc.org/sqlite"
)

// ErrNotBlank is the error for a restore over records, which may be newer.
var ErrNotBlank = errors.New("it has stays or people already")

// Restore replaces all that a store holds by a backup, which it migrates in place first. Other processes may have the store open.
func (s *Store) Restore(ctx context.Context, path string) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	source, err := Open(ctx, path)
	if err != nil {
		return err
	}
	var verdict string
	err = source.read.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&verdict)
	if err := errors.Join(err, source.Close()); err != nil {
		return err
	}
	if verdict != "ok" {
		return errors.New("the backup is damaged: " + verdict)
	}
	conn, err := s.write.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	var used bool
	if err := conn.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM stays) OR EXISTS (SELECT 1 FROM people)").Scan(&used); err != nil {
		return err
	}
	if used {
		return ErrNotBlank
	}
	return conn.Raw(func(driver any) error {
		type restorer interface {
			NewRestore(source string) (*sqlite.Backup, error)
		}
		restore, err := driver.(restorer).NewRestore((&url.URL{Scheme: "file", Path: path}).String())
		if err != nil {
			return err
		}
		const allPages = -1
		_, err = restore.Step(allPages)
		return errors.Join(err, restore.Finish())
	})
}
