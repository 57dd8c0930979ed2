// Package fileset handles small sets of files that travel in a Kubernetes Secret.
package fileset

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
)

const (
	// plainBytes is the size up to which a packed file stays readable; a Secret holds only 1 MiB.
	plainBytes = 64 << 10
	// MaxUnzippedBytes bounds what Unzip returns.
	MaxUnzippedBytes = 64 << 20
	zipSuffix        = ".gz"
	// zipPrefix tells the files that Pack compressed from others that end in .gz.
	zipPrefix = "packed-"
)

// A Set maps the names of files to their content.
type Set map[string][]byte

// Equal reports whether two sets hold the same files.
func (s Set) Equal(other Set) bool { return maps.EqualFunc(s, other, bytes.Equal) }

// Pack returns the set with its large files compressed.
func (s Set) Pack() Set {
	packed := make(Set, len(s))
	for name, content := range s {
		if len(content) > plainBytes {
			name, content = zipPrefix+name+zipSuffix, Zip(content)
		}
		packed[name] = content
	}
	return packed
}

// Unpack reverses Pack.
func (s Set) Unpack() (Set, error) {
	plain := make(Set, len(s))
	for name, content := range s {
		if inner, zipped := strings.CutPrefix(name, zipPrefix); zipped {
			var err error
			content, err = Unzip(content)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			name = strings.TrimSuffix(inner, zipSuffix)
		}
		plain[name] = content
	}
	return plain, nil
}

// Read reads and unpacks the files of a folder. Of a mounted Secret it returns one version, never a mixture.
func Read(dir string) (Set, error) {
	// The kubelet keeps each version in a folder of its own, and swaps this link.
	link := filepath.Join(dir, "..data")
	for {
		before, _ := os.Readlink(link)
		set, err := read(dir)
		if after, _ := os.Readlink(link); after != before {
			continue
		}
		if err != nil {
			return nil, err
		}
		return set.Unpack()
	}
}

func read(dir string) (Set, error) {
	// The links beside ..data are added and removed only after the swap.
	if version, err := filepath.EvalSymlinks(filepath.Join(dir, "..data")); err == nil {
		dir = version
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	set := Set{}
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && !strings.HasPrefix(name, ".") {
			set[name], err = os.ReadFile(filepath.Join(dir, name))
			if err != nil {
				return nil, err
			}
		}
	}
	return set, nil
}

// Write puts the files into a folder, each one atomically, for this user's eyes only.
func (s Set) Write(dir string) error {
	for name, content := range s {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := renameio.WriteFile(path, content, 0o600, renameio.WithTempDir(dir)); err != nil {
			return err
		}
	}
	return nil
}

// Zip compresses with gzip.
func Zip(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // a buffer takes everything
	_ = w.Close()
	return out.Bytes()
}

// Unzip reverses Zip, up to 64 MiB.
func Unzip(data []byte) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	out, err := io.ReadAll(io.LimitReader(r, MaxUnzippedBytes+1))
	if len(out) > MaxUnzippedBytes {
		return nil, fmt.Errorf("it expands past %d MiB", MaxUnzippedBytes>>20)
	}
	return out, err
}

// Below returns the files in a folder of the set, by their names within it.
func (s Set) Below(dir string) Set {
	below := Set{}
	for name, data := range s {
		if rest, ok := strings.CutPrefix(name, dir+"/"); ok {
			below[rest] = data
		}
	}
	return below
}
