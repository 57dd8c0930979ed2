// Package handover carries an agent's state folder from a volume on one node to its process on another.
//
// A process that has yet to begin takes the folder whole. One that has begun on a blank volume takes only the records.
// The files travel over HTTP, sealed with the agent's delivery key.
package handover

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	// Path is where a Receiver listens. Its last part is the version of the exchange.
	Path = "/handover/1"
	// StandbyVariable is set in the environment of an agent whose old process may still run.
	StandbyVariable = "GAMENET_STANDBY"
	// AwaitVariable names the volume whose files an agent should begin with.
	AwaitVariable = "GAMENET_AWAIT_VOLUME"

	maxSealedBytes    = 32 << 20
	requestTimeout    = 20 * time.Second
	retryAfter        = time.Second
	longestRetryAfter = time.Minute
)

// Folders are an agent's.
type Folders struct{ Bundle, State string }

// key differs from the delivery key, so that a parcel cannot pass for a state folder.
func (f Folders) key() ([]byte, error) {
	parcel, err := provision.ReadDir(f.Bundle)
	if err != nil {
		return nil, err
	}
	return append([]byte("handover "), parcel.DeliveryKey...), nil
}

func (f Folders) readState() (fileset.Set, error) {
	names, err := snapshot.FilesIn(f.State)
	if err != nil {
		return nil, err
	}
	files := fileset.Set{}
	for _, name := range names {
		files[name], err = os.ReadFile(filepath.Join(f.State, name))
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// Send tries until the agent at an address has taken the state folder, so that its volume can be deleted.
func Send(ctx context.Context, from Folders, volume, address string, log *slog.Logger) error {
	target := url.URL{Scheme: "http", Host: address, Path: Path, RawQuery: url.Values{"volume": {volume}}.Encode()}
	var taken fileset.Set
	var logged string
	began := time.Now()
	for ctx.Err() == nil {
		// The old process may have written once more as it ended.
		files, err := from.readState()
		if err == nil && taken != nil && files.Equal(taken) {
			log.Info("the state is handed over", "files", len(files))
			return nil
		}
		if err == nil {
			err = post(ctx, from, files, target.String())
		}
		if err == nil {
			taken = files
		} else if err.Error() != logged {
			logged = err.Error()
			log.Warn("the state is not handed over yet", "error", err)
		}
		// A refusal can last for days, and each try has the agent write its records.
		select {
		case <-ctx.Done():
		case <-time.After(min(max(retryAfter, time.Since(began)/10), longestRetryAfter)):
		}
	}
	return ctx.Err()
}

func post(ctx context.Context, from Folders, files fileset.Set, target string) error {
	key, err := from.key()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target, bytes.NewReader(provision.SealFiles(files, key)))
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNoContent {
		return nil
	}
	why, _ := io.ReadAll(io.LimitReader(response.Body, 1<<10))
	return fmt.Errorf("the agent answers %d: %s", response.StatusCode, bytes.TrimSpace(why))
}
