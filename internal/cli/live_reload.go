package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// pollEvery is how often the manifest's file is looked at. Unlike a watch by the kernel, polling follows
// renames and symbolic links, and works on network drives.
const pollEvery = 500 * time.Millisecond

// gameSource is the manifest of a game that runs.
type gameSource struct {
	flags *gameFlags
	// first is the file before it was first read. It is nil for a stream, which cannot be read again.
	first os.FileInfo
}

// newGameSource must be called before the manifest is read, so that no edit is missed.
func newGameSource(flags *gameFlags) *gameSource {
	s := &gameSource{flags: flags}
	if info, err := os.Stat(flags.file); err == nil && flags.file != "-" && info.Mode().IsRegular() {
		s.first = info
	}
	return s
}

// edits signals each SIGHUP and each change of the file, until ctx ends.
func (s *gameSource) edits(ctx context.Context) <-chan struct{} {
	if s.first == nil {
		return nil
	}
	edits, hangups := make(chan struct{}, 1), make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	go func() {
		defer signal.Stop(hangups)
		ticker := time.NewTicker(pollEvery)
		defer ticker.Stop()
		file := fileChanges{reported: s.first, latest: s.first}
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangups:
			case <-ticker.C:
				// A file that is gone is a change like any other. Loading it says what is wrong.
				info, _ := os.Stat(s.flags.file)
				if !file.settled(info) {
					continue
				}
			}
			select {
			case edits <- struct{}{}:
			default:
			}
		}
	}()
	return edits
}

// fileChanges tells when a file has changed. A nil os.FileInfo is a file that is absent.
type fileChanges struct{ reported, latest os.FileInfo }

// settled takes the file's state at a poll, and reports a change once it has lasted from one poll to the next.
// A file that is half written could be a valid manifest that lacks some chargers.
func (f *fileChanges) settled(info os.FileInfo) bool {
	steady := unchanged(f.latest, info)
	f.latest = info
	if !steady || unchanged(f.reported, info) {
		return false
	}
	f.reported = info
	return true
}

func unchanged(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

// reload reads the manifest again, and refuses one that the running game's agents cannot change to.
func (s *gameSource) reload(cmd *cobra.Command, running *game) (*game, error) {
	next, err := s.flags.load(cmd)
	if err != nil {
		return nil, err
	}
	switch was, is := running.Network, next.Network; {
	case is.Name != was.Name:
		return nil, fmt.Errorf("metadata.name: cannot change from %q while the agents run", was.Name)
	case next.configs[0].Network != running.configs[0].Network:
		return nil, errors.New("metadata.namespace: cannot change while the agents run")
	case isLiveSite(was) && is.Spec.Charging != nil && !isLiveSite(is):
		return nil, errors.New("spec.charging.start: cannot be set while the site runs")
	case !next.live() || isLiveSite(is) != isLiveSite(was):
		return nil, errors.New("spec: cannot change to another kind of game while the agents run")
	}
	return next, nil
}
