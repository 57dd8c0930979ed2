package server_test

import (
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/testenv/servertest"
)

func processorTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// fill stores people, and one day's stays once for each day from first to last. SQL makes the copies, since the store would take minutes.
func fill(b *testing.B, path string, people int, stays []records.Stay, first, last int) {
	ctx := b.Context()
	s := must(store.Open(ctx, path))
	for n := range people {
		must(s.GiveCard(ctx, servertest.Network, fmt.Sprint("Person ", n), fmt.Sprint("CARD-", n)))
	}
	check(errors.Join(s.AddStays(ctx, servertest.Network, stays), s.Close()))
	db := must(sql.Open("sqlite", path))
	defer db.Close()
	must(db.ExecContext(ctx, fmt.Sprintf(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -1000000;
		CREATE TEMP TABLE day AS SELECT * FROM stays; DELETE FROM stays;
		WITH RECURSIVE days(d) AS (SELECT %[1]d UNION ALL SELECT d + 1 FROM days WHERE d < %[2]d)
		INSERT INTO stays SELECT network, (d + 20000) || id, revision, bay, card, person, arrival + 86400 * d, departure + 86400 * d, meter_start_wh, meter_end_wh, energy_wh,
			incomplete, cost_cents, at_once_cents, iif(day.rowid %% 50, energy_wh, energy_wh + 5000), promised_departure, firm, car_full, slot_minutes, slots FROM days CROSS JOIN day`, first, last)))
	var n int
	check(db.QueryRowContext(ctx, `SELECT count(*) FROM stays`).Scan(&n))
	if n != 1_000_000 {
		b.Fatal(n, "stays")
	}
}

// BenchmarkAMillionStays has 500 bays with two made-up stays a day each, for 1,000 days, and 1,000 people.
// It fails where the processor time, of server and client together, is over the target.
func BenchmarkAMillionStays(b *testing.B) {
	const bays, people, days = 500, 1000, 1000
	dir, ctx, now, random := b.TempDir(), b.Context(), time.Now().Truncate(time.Hour), rand.New(rand.NewPCG(1, 2))
	day := now.AddDate(0, 0, -45)
	var stays []records.Stay
	for n := range 2 * bays {
		left := day.Add(time.Duration(n) * (24 * time.Hour / (2 * bays)))
		stay := finished(fmt.Sprintf("%015d", n), fmt.Sprint("bay-", 1+n%bays), left)
		stay.Card, stay.Arrival, stay.Slots, stay.EnergyWh = fmt.Sprint("CARD-", n*7%(people+100)), left.Add(-10*time.Hour), nil, 16*1500
		for t := range 16 {
			stay.Slots = append(stay.Slots, records.Slot{Start: records.SlotStart(stay.Arrival, time.Hour).Add(time.Duration(8+t) * 15 * time.Minute), Wh: 1500, Price: 0.2 + random.Float64()/5})
		}
		stays = append(stays, stay)
	}
	fill(b, filepath.Join(dir, server.DatabaseName), people, stays, 45-days, 44)
	s := servertest.Start(b, dir, bays)
	var loads []store.Load
	for t := now.AddDate(0, 0, -60); t.Before(now); t = t.Add(store.LoadStep) {
		loads = append(loads, store.Load{Circuit: "site", Start: t, CarsKW: 2000 * random.Float64(), LimitKW: 5500, HeadroomKW: new(5000.0), Price: new(0.3)})
	}
	check(s.Store.PutLoads(ctx, servertest.Network, loads))
	month, link := day.Format("?month=2006-01"), "/p/"+must(s.Store.NewLink(ctx, 2))
	const export, page = 2 * time.Second, 300 * time.Millisecond
	for _, c := range []struct {
		name, path string
		target     time.Duration
		// It has at least so many lines.
		lines int
	}{
		{"month as CSV", pages + "/stays/csv" + month, export, 27_000},
		{"month as JSON", pages + "/stays/json" + month, export, 27_000},
		{"now", pages, page, 500},
		{"bay", pages + "/bays/bay-1", page, 50},
		{"day", pages + "/day?date=" + day.Format(time.DateOnly), page, 300},
		{"billing", pages + "/bills" + month, page, 400},
		{"statement", pages + "/statement" + month + "&person=1", page, 60},
		{"people", pages + "/people", page, 400},
		{"codes", pages + "/codes", page, 60},
		{"personal link", link, page, 50},
	} {
		b.Run(c.name, func(b *testing.B) {
			began := processorTime()
			for b.Loop() {
				if code, answer := s.Do(http.MethodGet, c.path, "", "Cookie", s.Session); code != http.StatusOK || strings.Count(answer, "\n") < c.lines {
					b.Fatal(code, strings.Count(answer, "\n"), " lines")
				}
			}
			each := (processorTime() - began) / time.Duration(b.N)
			b.ReportMetric(each.Seconds()*1000, "processor-ms/op")
			if each > c.target {
				b.Errorf("%v, and the target is %v", each, c.target)
			}
		})
	}
}
