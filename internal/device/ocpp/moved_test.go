package ocpp

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
)

// moveToBlankDisk kills the agent with a message in its queue, starts it again without files, and returns those that it had.
func (r *rig) moveToBlankDisk(books *billing.Server) fileset.Set {
	r.t.Helper()
	r.cutOff(books)
	r.box.Sample(1, 16_000.1)
	r.settle()
	r.kill()
	names, err := snapshot.FilesIn(r.options.StateDir)
	left := fileset.Set{}
	for _, name := range names {
		if err == nil {
			left[name], err = os.ReadFile(filepath.Join(r.options.StateDir, name))
		}
	}
	if err != nil {
		r.t.Fatal(err)
	}
	r.options.StateDir, r.options.Moved = r.t.TempDir(), true
	books.SetDown(false)
	r.start()
	r.Online()
	// The back end sets the pace of heartbeats when it answers a boot.
	books.Command("TriggerMessage", `{"requestedMessage":"BootNotification"}`)
	return left
}

func (r *rig) inherit(left fileset.Set) {
	r.t.Helper()
	if err := r.server.Inherit(left); err != nil {
		r.t.Fatal(err)
	}
}

// ofTransactions drops the samples outside any, which do not wait.
func ofTransactions(messages []string) []string {
	return slices.DeleteFunc(messages, func(m string) bool {
		return strings.HasPrefix(m, "MeterValues") && !strings.Contains(m, "transactionId")
	})
}

func TestATransactionThatAMoveCutsInTwoIsBilledWholeAndOnce(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	left := r.moveToBlankDisk(books)
	r.box.Sample(1, 16_000.2)
	r.box.Unplug(1)
	r.settle()
	r.awaitBackend(books)
	if stops := books.Calls("StopTransaction"); len(stops) > 0 {
		t.Fatalf("the back end gets an id that it does not know: %s", stops)
	}
	for range 2 {
		r.kill()
		r.start()
		r.Online()
		r.inherit(left)
		r.settle()
		r.awaitBackend(books)
		want := ofTransactions(billing.Expected(t, r.box.Delivered(billing.Billable...)))
		if diff := cmp.Diff(want, ofTransactions(books.Billed(t))); diff != "" || len(want) < 4 {
			t.Errorf("of %d messages, the back end's differ from the charger's (-want +got):\n%s", len(want), diff)
		}
	}
	if err := (*Server)(nil).Inherit(left); err == nil {
		t.Error("an agent with no back end takes the messages, and so loses them")
	}
}

func TestAMovedAgentsOwnTransactionsDoNotWait(t *testing.T) {
	t.Parallel()
	r, books := billedRig(t)
	r.plug()
	time.Sleep(time.Second) // An id counts seconds, and a real move takes many.
	left := r.moveToBlankDisk(books)
	r.box.Unplug(1)
	r.box.Plug(1, 16, "good-1")
	r.box.Unplug(1)
	awaitStop := func(i, id int) {
		testenv.Eventually(t, "a stop arrives", func() bool { return len(books.Calls("StopTransaction")) > i })
		if got := string(books.Calls("StopTransaction")[i].Payload); !strings.Contains(got, fmt.Sprint(`"transactionId":`, id)) {
			t.Errorf("stop %d is %s, want the id %d", i, got, id)
		}
	}
	awaitStop(0, billing.FirstID+1)
	r.inherit(left)
	awaitStop(1, billing.FirstID)
}
