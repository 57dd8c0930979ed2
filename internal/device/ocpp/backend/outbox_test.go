package backend

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func mustOpen(t *testing.T, dir string) *outbox {
	t.Helper()
	o, err := openOutbox(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func numbered(n int) message {
	return message{Action: "MeterValues", Payload: fmt.Appendf(nil, `{"n":%d}`, n)}
}

func TestTheOutboxSurvivesRestartsRepeatsAndDamage(t *testing.T) {
	dir := t.TempDir()
	for _, n := range []int{1, 2, 2, 3, 1, 4} {
		if _, err := mustOpen(t, dir).add(numbered(n), true); err != nil {
			t.Fatal(err)
		}
	}
	o := mustOpen(t, dir)
	if err := os.Truncate(o.queue[2].file, 30); err != nil {
		t.Fatal(err)
	}
	var got []string
	for e, m, err := o.first(); e != nil; e, m, err = o.first() {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, string(m.Payload))
		o.remove(e, nil)
	}
	if want := []string{`{"n":1}`, `{"n":2}`, `{"n":4}`}; !slices.Equal(got, want) {
		t.Errorf("the queue gives %s, want %s", got, want)
	}
	if _, err := o.add(numbered(4), true); err != nil || o.length()+mustOpen(t, dir).length() > 0 || o.diskBytes != 0 {
		t.Errorf("a delivered message is queued again, or still counted: %v", err)
	}
}

func TestAFullOutboxRefusesAndKeepsWhatItHas(t *testing.T) {
	o := mustOpen(t, t.TempDir())
	o.diskBytes = maxDiskBytes - blockBytes
	_, first := o.add(numbered(1), true)
	if _, second := o.add(numbered(2), true); first != nil || !errors.Is(second, errFull) || o.length() != 1 {
		t.Errorf("the last message that fits gives %v, and the next %v", first, second)
	}
}

// The refused messages are pruned by their numbers, so those must not start again.
func TestRefusedMessagesStayInOrderAcrossRestarts(t *testing.T) {
	dir := t.TempDir()
	for n := range 5 {
		o := mustOpen(t, dir)
		e, err := o.add(numbered(n), true)
		if err != nil {
			t.Fatal(err)
		}
		o.refuse(e)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "refused", "*"))
	for n := range 5 {
		if len(files) != 5 || !strings.HasSuffix(files[n], numbered(n).digest()) {
			t.Fatalf("message %d is out of place in %s", n, files)
		}
	}
}
