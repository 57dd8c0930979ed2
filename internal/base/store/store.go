// Package store keeps an agent's state in files that survive a power cut.
//
// A file is one line of header, "gamenet-state/1 VERSION CHECKSUM", and then
// the state as JSON. It is replaced whole, so a reader finds the old state or
// the new one, and never a mixture.
package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
)

const (
	// MaxBytes bounds a state file.
	MaxBytes     = 32 << 20
	headerFormat = "gamenet-state/1 %d %08x\n"
)

// File holds one value of type T. Only one goroutine may use it at a time.
type File[T any] struct {
	Path string
	// Version is that of T's JSON form. Raise it when an older program would misread the state.
	Version int
}

// SetAsideError reports a file that could not be used, and has been moved out of the way.
type SetAsideError struct {
	Path, MovedTo string
	Cause         error
}

func (e *SetAsideError) Error() string {
	return fmt.Sprintf("state file %s cannot be used, and was moved to %s: %v", e.Path, e.MovedTo, e.Cause)
}

func (e *SetAsideError) Unwrap() error { return e.Cause }

// Load returns the saved state, and whether there was one. A file that is
// damaged, or of another version, gives a *SetAsideError. With any error the
// state is T's zero value, so the caller can report it and start blank.
func (f File[T]) Load() (state T, found bool, err error) {
	file, err := os.Open(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return state, false, nil
	}
	if err != nil {
		return state, false, fmt.Errorf("load state: %w", err)
	}
	data, err := io.ReadAll(io.LimitReader(file, MaxBytes+1))
	err = errors.Join(err, file.Close())
	if err != nil {
		return state, false, fmt.Errorf("load state: %w", err)
	}
	decoded, err := f.Decode(data)
	if err != nil {
		return state, false, f.setAside(err)
	}
	return decoded, true, nil
}

// setAside keeps one such file, so that a failing disk is not also filled.
func (f File[T]) setAside(cause error) error {
	aside := f.Path + ".unusable"
	if err := os.Rename(f.Path, aside); err != nil {
		return fmt.Errorf("state file %s cannot be used (%w), nor set aside: %w", f.Path, cause, err)
	}
	return &SetAsideError{Path: f.Path, MovedTo: aside, Cause: cause}
}

// Save returns once the state is on the disk. After an error, as on a full or
// read-only disk, the file still holds a whole state.
func (f File[T]) Save(state T) error {
	data, err := f.Encode(state)
	if err == nil {
		err = replace(f.Path, data)
	}
	if err != nil {
		return fmt.Errorf("save state to %s: %w", f.Path, err)
	}
	return nil
}

func replace(path string, data []byte) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	if err := renameio.WriteFile(path, data, 0o600, renameio.WithTempDir(dir)); err != nil {
		return err
	}
	// Until its directory is synced, a power cut can undo the rename.
	handle, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(handle.Sync(), handle.Close())
}

func header(version int, body []byte) []byte {
	return fmt.Appendf(nil, headerFormat, version, crc32.ChecksumIEEE(body))
}

// Encode returns what Save writes.
func (f File[T]) Encode(state T) ([]byte, error) {
	body, err := json.Marshal(state)
	if err != nil {
		return nil, err
	}
	data := append(header(f.Version, body), body...)
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("it takes %d bytes, and the limit is %d", len(data), MaxBytes)
	}
	return data, nil
}

// Decode returns the state in the bytes of a file, or why it cannot be used.
func (f File[T]) Decode(data []byte) (state T, err error) {
	if len(data) > MaxBytes {
		return state, fmt.Errorf("it is longer than %d bytes", MaxBytes)
	}
	end := bytes.IndexByte(data, '\n') + 1
	var saved int
	var checksum uint32
	if _, err := fmt.Sscanf(string(data[:end]), headerFormat, &saved, &checksum); err != nil {
		return state, errors.New("it has no gamenet-state/1 header")
	}
	if !bytes.Equal(data[:end], header(saved, data[end:])) {
		return state, errors.New("its checksum is wrong")
	}
	if saved != f.Version {
		return state, fmt.Errorf("it has version %d, and this program reads version %d", saved, f.Version)
	}
	err = json.Unmarshal(data[end:], &state)
	return state, err
}
