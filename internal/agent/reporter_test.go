package agent

import (
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/pkg/protocol"
)

// reportRig is a reporter on a real broker, with a clock in the test's hands.
type reportRig struct {
	reporter
	conn    *connection
	options Options
	log     strings.Builder
	seen    status.Status
}

func newReportRig(t *testing.T) *reportRig {
	broker, err := embedded.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { broker.Close() })
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{broker.URL()}, ClientID: "a", Subscriptions: []string{"status"}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	testenv.Receive(t, "a connection", client.Ready())
	r := &reportRig{conn: &connection{client: client, will: mqtt.Message{Topic: "status"}}}
	r.options = Options{
		Logger:   slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn})),
		OnStatus: func(s status.Status) { r.seen = s },
	}
	r.configured(second(0))
	return r
}

func second(n int) time.Time { return time.Unix(1e9+int64(n), 0) }

func (r *reportRig) reportAt(n int, s status.Status) {
	s.Version, s.State, s.Site = status.Version, status.Running, new(status.Site)
	r.report(second(n), s, r.conn, &r.options)
}

func TestCountersAloneArePublishedRarelyAndObservedAtOnce(t *testing.T) {
	r := newReportRig(t)
	// The counters move until second 75, and the round at seconds 40 and 120.
	for n := range 121 {
		r.conn.sent = uint64(min(n, 75))
		r.reportAt(n, status.Status{Round: min(n/40, 1) + n/120})
		if r.seen.Traffic.Sent != r.conn.sent {
			t.Fatalf("at second %d the metrics have %d messages", n, r.seen.Traffic.Sent)
		}
	}
	var published []uint64
	for round := 0; round < 2; {
		s, err := status.Parse(testenv.Receive(t, "a status", r.conn.client.Inbox()).Payload)
		if err != nil {
			t.Fatal(err)
		}
		published, round = append(published, s.Traffic.Sent), s.Round
	}
	if want := []uint64{0, 30, 40, 70, 75, 75}; !slices.Equal(published, want) {
		t.Errorf("published at counts of %v, want %v", published, want)
	}
}

func TestAStartRaisesNoWarningUntilItLasts(t *testing.T) {
	r := newReportRig(t)
	holds := func(types ...string) (s status.Status) {
		for _, kind := range types {
			s.Conditions = append(s.Conditions, status.Condition{Type: kind})
		}
		s.Missing = []status.Missing{{Name: "b", Reason: protocol.TroubleSilent}}
		return s
	}
	expect := func(n, missing int, want ...string) {
		t.Helper()
		var got []string
		for _, c := range r.seen.Conditions {
			got = append(got, c.Type)
		}
		if !slices.Equal(got, want) || len(r.seen.Missing) != missing || strings.Count(r.log.String(), "\n") != len(want)+missing {
			t.Errorf("at second %d: %v and %v, want %v; the log has:\n%s", n, got, r.seen.Missing, want, &r.log)
		}
	}
	r.reportAt(1, holds("CapUnknown", "NoPrices", status.AgentSilent))
	expect(1, 0)
	r.reportAt(2, holds("CapUnknown", "DriverFailed", status.AgentSilent))
	expect(2, 0, "DriverFailed")
	r.configured(second(20))
	r.reportAt(21, holds("CapUnknown", "DriverFailed", status.AgentSilent))
	expect(21, 0, "CapUnknown", "DriverFailed")
	r.reportAt(30, holds("CapUnknown", "DriverFailed", status.AgentSilent))
	expect(30, 1, "CapUnknown", "DriverFailed", status.AgentSilent)

	t.Log("an edit hides nothing that was known before it")
	r.configured(second(60))
	r.reportAt(61, holds("CapUnknown", "DriverFailed", status.AgentSilent, status.EditPending))
	expect(61, 1, "CapUnknown", "DriverFailed", status.AgentSilent)
}
