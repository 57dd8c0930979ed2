// Package devicetest runs a driver under test, and calls it as the safety layer would.
package devicetest

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/testenv"
)

// Go runs a driver until the test ends, or stop is called.
func Go(tb testing.TB, run func(context.Context) error) (stop func()) {
	tb.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(ctx); err != nil {
			tb.Errorf("the driver failed: %v", err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	tb.Cleanup(stop)
	return stop
}

// Logger writes to the test's output.
func Logger(tb testing.TB) *slog.Logger { return slog.New(slog.NewTextHandler(tb.Output(), nil)) }

// Secrets returns a folder that holds files, by their paths in it.
func Secrets(tb testing.TB, files map[string]string) string {
	tb.Helper()
	dir := tb.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			tb.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	return dir
}

// Until is a schedule of limitA for a while, and then fallbackA.
func Until(limitA float64, d time.Duration, fallbackA float64) device.Schedule {
	now := time.Now()
	return device.Schedule{Steps: []device.Step{{From: now, LimitA: limitA}, {From: now.Add(d), LimitA: fallbackA}}}
}

// Layer stands in for the safety layer: it runs a charger, and observes it.
type Layer struct {
	// Stop ends the charger's Run.
	Stop func()

	tb      testing.TB
	charger device.Charger

	mu     sync.Mutex
	status device.Status
	// last is the last status that had a session.
	last    device.Status
	lastID  uint64
	answers map[uint64]chan error
}

// Observe runs a charger until the test ends.
func Observe(tb testing.TB, charger device.Charger) *Layer {
	tb.Helper()
	l := &Layer{tb: tb, charger: charger, answers: map[uint64]chan error{}}
	l.Stop = Go(tb, func(ctx context.Context) error { return charger.Run(ctx, l) })
	return l
}

// Status implements device.Observer.
func (l *Layer) Status(s device.Status) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.Session != "" && s.Session == l.status.Session && s.DeliveredKWh < l.status.DeliveredKWh {
		l.tb.Errorf("the session's energy fell from %g to %g kWh", l.status.DeliveredKWh, s.DeliveredKWh)
	}
	l.status = s
	if s.Session != "" {
		l.last = s
	}
}

// LastOfSession returns the last status that had a session.
func (l *Layer) LastOfSession() device.Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}

// Written implements device.Observer.
func (l *Layer) Written(id uint64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case l.answers[id] <- err:
	default:
		l.tb.Errorf("write %d was answered twice, or never made", id)
	}
}

// Await returns the first status for which holds is true.
func (l *Layer) Await(what string, holds func(device.Status) bool) (s device.Status) {
	l.tb.Helper()
	testenv.Eventually(l.tb, what, func() bool {
		s = l.Now()
		return holds(s)
	})
	return s
}

// Now returns the latest status.
func (l *Layer) Now() device.Status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status
}

// Online waits until the charger is online.
func (l *Layer) Online() device.Status {
	l.tb.Helper()
	return l.Await("the charger is online", func(s device.Status) bool { return s.Online })
}

// Send writes a schedule under a new id, and delivers the answer.
func (l *Layer) Send(s device.Schedule) <-chan error {
	answer := make(chan error, 1)
	l.mu.Lock()
	l.lastID++
	s.ID, l.answers[l.lastID] = l.lastID, answer
	l.mu.Unlock()
	l.charger.Write(s)
	return answer
}

// Try writes a schedule, and waits for the answer.
func (l *Layer) Try(s device.Schedule) error {
	l.tb.Helper()
	return testenv.Receive(l.tb, "the answer to a write", l.Send(s))
}

// Set writes a schedule, and fails the test unless it is confirmed.
func (l *Layer) Set(s device.Schedule) {
	l.tb.Helper()
	if err := l.Try(s); err != nil {
		l.tb.Fatalf("the write failed: %v", err)
	}
}
