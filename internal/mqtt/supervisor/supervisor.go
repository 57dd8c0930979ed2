// Package supervisor runs Mosquitto on files that change, as those of a mounted Secret do.
//
// Mosquitto notices no change by itself. SIGHUP makes it read its certificate,
// passwords and access rules again, but not its CAs, and from 2.1 on it refuses
// the symbolic links of a mounted Secret. So it gets plain copies, and a signal
// or a restart, whichever the change needs.
package supervisor

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	configFile = "mosquitto.conf"
	caFile     = "ca.crt"
)

// Options say what to run, and on which files.
type Options struct {
	// Program is the path of Mosquitto.
	Program string
	// From holds mosquitto.conf and the files that it names, and To gets the copies.
	From, To string
	// Interval is how often From is read.
	Interval time.Duration
	Output   io.Writer
	Logger   *slog.Logger
}

var errRestart = errors.New("restart")

// Run returns when ctx ends, or with an error when Mosquitto exits by itself.
func Run(ctx context.Context, o Options) error {
	for {
		if err := run(ctx, o); !errors.Is(err, errRestart) {
			return err
		}
	}
}

func run(ctx context.Context, o Options) error {
	files, err := fileset.Read(o.From)
	if err == nil {
		err = files.Write(o.To)
	}
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// It is killed, as it has nothing to save. Asked to stop, it would publish the wills of clients that other brokers still have.
	cmd := exec.CommandContext(ctx, o.Program, "-c", filepath.Join(o.To, configFile))
	cmd.Dir, cmd.Stdout, cmd.Stderr = o.To, o.Output, o.Output
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()

	for {
		select {
		case <-exited:
			if ctx.Err() != nil {
				return nil
			}
			return fmt.Errorf("%s ended: %s", o.Program, cmd.ProcessState)
		case <-time.After(o.Interval):
		}
		next, err := fileset.Read(o.From)
		switch {
		case err != nil:
		case files.Equal(next):
		case !bytes.Equal(files[caFile], next[caFile]) || !bytes.Equal(files[configFile], next[configFile]):
			o.Logger.Info("restarting Mosquitto, as its CAs or its config changed")
			stop()
			<-exited
			return errRestart
		default:
			err = next.Write(o.To)
			if err == nil {
				o.Logger.Info("reloading Mosquitto")
				files, err = next, cmd.Process.Signal(syscall.SIGHUP)
			}
		}
		if err != nil {
			o.Logger.Warn("keeping the old files", "error", err)
		}
	}
}
