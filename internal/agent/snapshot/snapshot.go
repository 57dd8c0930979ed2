// Package snapshot copies an agent's state folder for a backup, and fills a blank one from such a copy.
package snapshot

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	version = 1
	// AwaitFile in an agent's bundle says that its state is about to be restored.
	AwaitFile = "awaits-state"
	// unfinishedFile is in a state folder while Import writes to it.
	unfinishedFile = ".importing"
	awaitLimit     = 10 * time.Minute
)

// leftOut are the files that a snapshot never holds. The parcel comes from the agent's Secret. The safety record must not be
// put back along with its neighbours': together they could vouch for a limit that an offline charger no longer has.
var leftOut = []string{"parcel", "safety.state"}

// ErrNotBlank is the error for an import into a folder that has state, which may be newer.
var ErrNotBlank = errors.New("it has state already")

type snapshot struct {
	Version int         `json:"version"`
	Files   fileset.Set `json:"files"`
}

// Export writes the files of a state folder as gzipped JSON. The agent may be running.
func Export(dir string, out io.Writer) error {
	names, err := FilesIn(dir)
	if err != nil {
		return err
	}
	// A stay that ends moves from stay.state to records.state, so reading them in that order cannot miss it.
	slices.Reverse(names)
	s := snapshot{version, fileset.Set{}}
	for _, name := range names {
		if slices.Contains(leftOut, name) {
			continue
		}
		content, err := os.ReadFile(filepath.Join(dir, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return err
		}
		s.Files[name] = content
	}
	data, err := json.Marshal(s)
	if err == nil {
		_, err = out.Write(fileset.Zip(data))
	}
	return err
}

// FilesIn lists a folder's files in order, without temporary ones and those of the file system.
func FilesIn(dir string) (names []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == "lost+found":
			return fs.SkipDir
		case entry.Type().IsRegular() && !strings.HasPrefix(entry.Name(), "."):
			names = append(names, name)
		}
		return nil
	})
	return names, err
}

// Parse returns the files in what Export wrote.
func Parse(zipped []byte) (fileset.Set, error) {
	var s snapshot
	data, err := fileset.Unzip(zipped)
	if err == nil {
		err = json.Unmarshal(data, &s)
	}
	if err != nil {
		return nil, fmt.Errorf("it is no whole copy of an agent's state: %w", err)
	}
	if s.Version != version {
		return nil, fmt.Errorf("the state has version %d, and this program reads version %d", s.Version, version)
	}
	for name := range s.Files {
		if !filepath.IsLocal(name) || slices.Contains(leftOut, filepath.Clean(name)) {
			return nil, fmt.Errorf("the state may not hold the file %q", name)
		}
	}
	return s.Files, nil
}

// Import fills a blank state folder. One that an earlier import left unfinished counts as blank.
func Import(dir string, in io.Reader) error {
	zipped, err := io.ReadAll(io.LimitReader(in, fileset.MaxUnzippedBytes))
	if err != nil {
		return err
	}
	files, err := Parse(zipped)
	if err != nil {
		return err
	}
	if !isBlank(dir) {
		return ErrNotBlank
	}
	if err := (fileset.Set{unfinishedFile: nil}).Write(dir); err != nil {
		return err
	}
	if err := files.Write(dir); err != nil {
		return err
	}
	return os.Remove(filepath.Join(dir, unfinishedFile))
}

func isBlank(dir string) bool {
	names, err := FilesIn(dir)
	return (len(names) == 0 && (err == nil || errors.Is(err, fs.ErrNotExist))) || exists(filepath.Join(dir, unfinishedFile))
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Await holds an agent back while its bundle announces a restore and its state folder is blank, for ten minutes at most.
func Await(ctx context.Context, bundleDir, stateDir string, log *slog.Logger) {
	waits := func() bool { return exists(filepath.Join(bundleDir, AwaitFile)) && isBlank(stateDir) }
	if !waits() {
		return
	}
	log.Info("waiting for `gamenet restore` to bring the state")
	ctx, cancel := context.WithTimeout(ctx, awaitLimit)
	defer cancel()
	for waits() {
		select {
		case <-ctx.Done():
			log.Warn("the state was not restored")
			return
		case <-time.After(200 * time.Millisecond):
		}
	}
}
