package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/site/records"
)

var march = time.Date(2025, 3, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func newStore(t *testing.T) (*Store, string) {
	t.Helper()
	t.Parallel()
	path := filepath.Join(t.TempDir(), "a ?#%.db")
	s := must(Open(t.Context(), path))
	t.Cleanup(func() { _ = s.Close() })
	return s, path
}

// stay leaves at noon, so many days into March.
func stay(day int, card string) records.Stay {
	left := march.AddDate(0, 0, day).Add(12 * time.Hour)
	return records.Stay{
		ID: fmt.Sprint("id-", day), Revision: 1, Bay: "bay-1", Card: card, Arrival: left.Add(-50 * time.Hour), Departure: left,
		MeterStartWh: new(int64(7)), MeterEndWh: new(int64(1241)), EnergyWh: 1234, SlotMinutes: 15, CostCents: 29, AtOnceCents: 40,
		Slots:   []records.Slot{{Start: left.Add(-2 * time.Hour), Wh: 1000, Price: 0.31234}, {Start: left.Add(-time.Hour), Wh: 234, Price: -0.05}},
		Promise: records.Promise{EnergyWh: 2000, Departure: left, Firm: true}, Full: true, Incomplete: true,
	}
}

func all(t *testing.T, s *Store) []Stay {
	t.Helper()
	return must(s.StaysDuring(t.Context(), "flats", march.AddDate(-1, 0, 0), march.AddDate(100, 0, 0)))
}

func TestAStayIsStoredOnceAndOnlyALaterRevisionChangesIt(t *testing.T) {
	s, _ := newStore(t)
	first, repeated, corrected, stolen := stay(0, "a"), stay(0, "b"), stay(0, "c"), stay(0, "d")
	corrected.Revision, stolen.Revision, stolen.Bay = 2, 3, "bay-2"
	for _, step := range []struct{ sent, want records.Stay }{{first, first}, {repeated, first}, {corrected, corrected}, {first, corrected}, {stolen, corrected}} {
		check(s.AddStays(t.Context(), "flats", []records.Stay{step.sent}))
		if diff := cmp.Diff([]Stay{{Stay: step.want}}, all(t, s)); diff != "" {
			t.Fatal(diff)
		}
	}
	if events := must(s.EventsAfter(t.Context(), "flats", 0, 10)); len(events) != 2 {
		t.Errorf("%+v", events)
	}
	if during := must(s.StaysDuring(t.Context(), "flats", march.AddDate(0, 0, -2), march.AddDate(0, 0, -1))); len(during) != 1 {
		t.Error("a stay of three days is missing from its first")
	}
}

func TestACardsStaysRemainWithWhoeverHeldIt(t *testing.T) {
	s, _ := newStore(t)
	ctx := t.Context()
	check(s.AddStays(ctx, "flats", []records.Stay{stay(0, "04ab"), stay(1, "guest"), stay(2, "GUEST"), stay(40, "04ab")}))
	ann := must(s.GiveCard(ctx, "flats", "Ann", "04AB"))
	if _, err := s.GiveCard(ctx, "flats", "Eve", "04ab"); !errors.Is(err, ErrTaken) || len(must(s.People(ctx, "flats"))) != 1 {
		t.Fatal(err)
	}
	check(s.TakeCard(ctx, ann, "04AB"))
	bob := must(s.GiveCard(ctx, "flats", "Bob", "04AB"))
	check(s.AddStays(ctx, "flats", []records.Stay{stay(3, "04Ab")}))
	check(s.AddStays(ctx, "depot", []records.Stay{stay(4, "04AB")}))
	one := Total{1, 1234, 29, 40}
	want := []Account{{ann, "Ann", "", one}, {bob, "Bob", "", one}, {0, "", "guest", Total{2, 2468, 58, 80}}}
	got := must(s.Accounts(ctx, Filter{Network: "flats", From: march, To: march.AddDate(0, 1, 0)}))
	got[len(got)-1].Card = strings.ToLower(got[len(got)-1].Card)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestADeletedPersonLeavesNoTraceInTheFiles(t *testing.T) {
	s, path := newStore(t)
	ctx := t.Context()
	id := must(s.GiveCard(ctx, "flats", "Zacharias", "CARDOFZ"))
	check(s.AddStays(ctx, "flats", []records.Stay{stay(0, "CARDOFZ"), stay(1, "other")}))
	check(s.AddEvents(ctx, Event{Network: "flats", At: march, Kind: Changed, Text: "Zacharias", Person: id}))
	traces := func() (n int) {
		for _, suffix := range []string{"", "-wal"} {
			data := must(os.ReadFile(path + suffix))
			n += bytes.Count(data, []byte("Zacharias")) + bytes.Count(data, []byte("CARDOFZ"))
		}
		return n
	}
	before := traces()
	if n := must(s.DeletePerson(ctx, must(s.Person(ctx, "flats", id)))); n != 1 || len(all(t, s)) != 1 || before == 0 || traces() > 0 {
		t.Errorf("%d stays deleted; %d traces before, and %d after", n, before, traces())
	}
}

func TestOldRecordsAreDeletedFromOneNetwork(t *testing.T) {
	s, _ := newStore(t)
	ctx, cut := t.Context(), march.AddDate(0, 0, 5)
	for _, network := range []string{"flats", "depot"} {
		check(s.AddStays(ctx, network, []records.Stay{stay(4, ""), stay(5, "")}))
		check(s.PutLoads(ctx, network, []Load{{Circuit: "house", Start: cut.Add(-LoadStep)}, {Circuit: "house", Start: cut}}))
	}
	n := must(s.DeleteBefore(ctx, "flats", cut))
	for network, want := range map[string]int{"flats": 1, "depot": 2} {
		stays, loads := must(s.StaysDuring(ctx, network, march, cut.AddDate(1, 0, 0))), must(s.Loads(ctx, network, "house", march, cut.AddDate(1, 0, 0)))
		if events := must(s.EventsAfter(ctx, network, 0, 10)); n != 1 || len(stays) != want || len(loads) != want || len(events) != want {
			t.Errorf("%s has %d stays, %d loads and %d events", network, len(stays), len(loads), len(events))
		}
	}
}

func TestABackupDuringWritesRestoresWhole(t *testing.T) {
	s, path := newStore(t)
	ctx, stop, written := t.Context(), make(chan struct{}), make(chan struct{}, 1000)
	var writing sync.WaitGroup
	writing.Go(func() {
		for day := 0; day < 2000; day += 2 {
			select {
			case <-stop:
				return
			default:
				check(s.AddStays(ctx, "flats", []records.Stay{stay(day, "a"), stay(day+1, "b")}))
				written <- struct{}{}
			}
		}
	})
	defer writing.Wait()
	defer close(stop)
	for n := range 3 {
		<-written
		atLeast, copyPath := len(all(t, s)), fmt.Sprint(path, n)
		check(s.Backup(ctx, copyPath))
		restored := must(Open(ctx, copyPath))
		stays, events := all(t, restored), must(restored.EventsAfter(ctx, "flats", 0, 5000))
		verdict := must(first(list(ctx, restored, only[string], `PRAGMA integrity_check`)))
		if len(stays) < atLeast || len(stays)%2 != 0 || len(events) != len(stays) || verdict != "ok" || !cmp.Equal(stays, all(t, s)[:len(stays)]) {
			t.Errorf("%d stays of at least %d, %d events, integrity %s", len(stays), atLeast, len(events), verdict)
		}
		check(restored.Close())
	}
	if err := s.Backup(ctx, path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a backup onto a file that exists: %v", err)
	}
}

func TestMigrationsRunAllOrNoneAndALaterFileIsRefused(t *testing.T) {
	s, path := newStore(t)
	ctx := t.Context()
	check(s.AddStays(ctx, "flats", []records.Stay{stay(0, "a")}))
	check(s.Close())
	later := fstest.MapFS{"migrations/998.sql": {Data: []byte(`CREATE TABLE more (a)`)}, "migrations/999.sql": {Data: []byte(`NONSENSE`)}}
	for _, name := range must(fs.Glob(migrationFiles, "migrations/*")) {
		later[name] = &fstest.MapFile{Data: must(migrationFiles.ReadFile(name))}
	}
	if _, err := open(ctx, path, later); err == nil || !strings.Contains(err.Error(), "999.sql") {
		t.Fatal(err)
	}
	// This would fail if the first try had left its table.
	delete(later, "migrations/999.sql")
	s = must(open(ctx, path, later))
	if len(all(t, s)) != 1 {
		t.Error("the stay is lost")
	}
	check(s.Close())
	if _, err := Open(ctx, path); err == nil || !strings.Contains(err.Error(), "this program reads up to version") {
		t.Error(err)
	}
}

func TestASessionEndsWithItsTimeOrItsPassword(t *testing.T) {
	s, _ := newStore(t)
	ctx := t.Context()
	check(s.AddFirstLogin(ctx, "ann", "hash"))
	secret := must(s.StartSession(ctx, "ann", march, time.Hour))
	works := func(after time.Duration) bool {
		_, err := s.LoginOfSession(ctx, secret, march.Add(after))
		return err == nil
	}
	if !works(0) || works(time.Hour) || s.AddFirstLogin(ctx, "eve", "hash") == nil || s.DeleteLogin(ctx, "ann") == nil {
		t.Error("a session or the only login is not guarded")
	}
	check(s.SetLogin(ctx, "ann", "other"))
	if works(0) {
		t.Error("it has outlasted the password")
	}
}

func TestAFileOfVersion1KeepsItsLoads(t *testing.T) {
	ctx, path, name := t.Context(), filepath.Join(t.TempDir(), "old.db"), "migrations/001_start.sql"
	old := must(open(ctx, path, fstest.MapFS{name: {Data: must(migrationFiles.ReadFile(name))}}))
	check(old.exec(ctx, `INSERT INTO loads VALUES ('flats', 'house', ?, 11, 2, 30, NULL, NULL, 0.3)`, march.Unix()))
	check(old.Close())
	s := must(Open(ctx, path))
	defer s.Close()
	want := []Load{
		{Circuit: "house", Start: march, CarsKW: 11, OtherKW: new(2.0), LimitKW: 30, Price: new(0.3)},
		{Circuit: "house", Start: march.Add(LoadStep), ImportKW: new(1.0), SolarKW: new(2.0), BatteryKW: new(3.0), StoredKWh: new(4.0), PeakKW: new(5.0)},
	}
	check(s.PutLoads(ctx, "flats", want[1:]))
	if diff := cmp.Diff(want, must(s.Loads(ctx, "flats", "house", march, march.Add(time.Hour)))); diff != "" {
		t.Error(diff)
	}
}
