package handover

import (
	"log/slog"
	"net/http/httptest"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/base/fileset"
)

var quiet = slog.New(slog.DiscardHandler)

func folders(t *testing.T, key string, state fileset.Set) Folders {
	t.Helper()
	f, parcel := Folders{Bundle: t.TempDir(), State: t.TempDir()}, provision.Parcel{Identity: "a", Topic: "t", DeliveryKey: []byte(key)}
	for dir, files := range map[string]fileset.Set{f.Bundle: parcel.Files(), f.State: state} {
		if err := files.Write(dir); err != nil {
			t.Fatal(err)
		}
	}
	return f
}

func TestTheAwaitedVolumeIsTakenWhole(t *testing.T) {
	t.Parallel()
	state := fileset.Set{"stay.state": []byte("a"), "ocpp-bay/outbox/1": []byte("b")}
	from, to := folders(t, "key", state), folders(t, "key", nil)
	r := NewReceiver(to, "old", quiet)
	server := httptest.NewServer(r)
	defer server.Close()
	if err := Send(t.Context(), from, "old", server.Listener.Addr().String(), quiet); err != nil {
		t.Fatal(err)
	}
	r.Await(t.Context())
	if got, err := to.readState(); err != nil || !got.Equal(state) {
		t.Errorf("the new folder has %q, %v", got, err)
	}
	if err := post(t.Context(), from, state, server.URL+"?volume=old"); err != nil {
		t.Errorf("a repeat is refused: %v", err)
	}
	if NewReceiver(to, "old", quiet).awaited != "" {
		t.Error("a restart would take the old files again")
	}
}

func TestAnyOtherVolumeGivesOnlyItsRecords(t *testing.T) {
	t.Parallel()
	to := folders(t, "key", nil)
	r := NewReceiver(to, "old", quiet)
	server := httptest.NewServer(r)
	defer server.Close()
	go func() {
		for {
			select {
			case left := <-r.Inheritances():
				left.Done <- nil
			case <-t.Context().Done():
				return
			}
		}
	}()
	for _, c := range []struct{ key, file, refusal string }{
		{"key", "records.state", ""},
		{"key", "../outside", "outside the state folder"},
		{"another agent's", "records.state", "another key"},
	} {
		err := post(t.Context(), folders(t, c.key, nil), fileset.Set{c.file: nil}, server.URL+"?volume=older")
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s under %s: %v", c.file, c.key, err)
		}
	}
	if got, _ := to.readState(); len(got) > 0 {
		t.Errorf("the folder has %q", got)
	}
}
