package handover

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	// awaitFor is how long an agent waits for its files before it begins without them. Its charger keeps its schedule meanwhile.
	awaitFor = 30 * time.Second
	// begunFile marks a state folder that is in use. It holds the digest of the files that it began with, if any.
	begunFile = ".begun"
)

// A Receiver is the http.Handler at Path.
type Receiver struct {
	folders Folders
	log     *slog.Logger
	late    chan agent.Inheritance
	arrived chan struct{}

	// reading lets one request use memory at a time.
	reading sync.Mutex
	mu      sync.Mutex
	// awaited is empty once the agent has begun.
	awaited string
}

// NewReceiver returns one that takes the files of the awaited volume whole, unless the state folder is in use. awaited may be empty.
func NewReceiver(folders Folders, awaited string, log *slog.Logger) *Receiver {
	r := &Receiver{folders: folders, log: log, late: make(chan agent.Inheritance), arrived: make(chan struct{}), awaited: awaited}
	if _, err := os.Stat(filepath.Join(folders.State, begunFile)); err == nil || awaited == "" {
		r.awaited = ""
		close(r.arrived)
	}
	return r
}

// Inheritances delivers the folders that come after Await has returned.
func (r *Receiver) Inheritances() <-chan agent.Inheritance { return r.late }

// Await returns when the agent may open its state folder.
func (r *Receiver) Await(ctx context.Context) {
	select {
	case <-r.arrived:
		return
	case <-ctx.Done():
		return
	case <-time.After(awaitFor):
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.awaited != "" {
		err := fileset.Set{begunFile: nil}.Write(r.folders.State)
		r.log.Warn("beginning without the state of the last volume", "volume", r.awaited, "error", err)
		r.awaited = ""
	}
}

func (r *Receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.reading.Lock()
	defer r.reading.Unlock()
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(requestTimeout)) // Only a test's writer has none.
	files, err := r.open(http.MaxBytesReader(w, request.Body, maxSealedBytes))
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	taken, err := r.takeWhole(request.URL.Query().Get("volume"), files)
	if err == nil && !taken {
		err = r.takeRecords(request.Context(), files)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (r *Receiver) open(body io.Reader) (fileset.Set, error) {
	sealed, readErr := io.ReadAll(body)
	key, keyErr := r.folders.key()
	if err := errors.Join(readErr, keyErr); err != nil {
		return nil, err
	}
	files, err := provision.UnsealFiles(sealed, key)
	for name := range files {
		if !filepath.IsLocal(name) {
			return nil, fmt.Errorf("%q is outside the state folder", name)
		}
	}
	return files, err
}

// takeWhole also reports true for files that it has taken before.
func (r *Receiver) takeWhole(volume string, files fileset.Set) (taken bool, err error) {
	encoded, _ := json.Marshal(files) // a map of bytes cannot fail
	digest := fmt.Appendf(nil, "%x", sha256.Sum256(encoded))
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.awaited == "" || volume != r.awaited {
		begun, _ := os.ReadFile(filepath.Join(r.folders.State, begunFile))
		return bytes.Equal(begun, digest), nil
	}
	for _, set := range []fileset.Set{files, {begunFile: digest}} {
		if err := r.writeDurably(set); err != nil {
			return false, err
		}
	}
	r.log.Info("took over the state of the last volume", "volume", volume, "files", len(files))
	r.awaited = ""
	close(r.arrived)
	return true, nil
}

// writeDurably also syncs the folders, since the old volume is deleted next.
func (r *Receiver) writeDurably(files fileset.Set) error {
	if err := files.Write(r.folders.State); err != nil {
		return err
	}
	dirs := map[string]bool{".": true}
	for name := range files {
		for dir := filepath.Dir(name); !dirs[dir]; dir = filepath.Dir(dir) {
			dirs[dir] = true
		}
	}
	for name := range dirs {
		dir, err := os.Open(filepath.Join(r.folders.State, name))
		if err == nil {
			err = errors.Join(dir.Sync(), dir.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Receiver) takeRecords(ctx context.Context, files fileset.Set) error {
	done := make(chan error, 1)
	select {
	case r.late <- agent.Inheritance{Files: files, Done: done}:
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(retryAfter):
		return errors.New("the agent is not running yet")
	}
	return <-done
}
