// Package export writes finished stays as CSV or JSON, for the owner's pages and the API alike.
package export

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"gamenet.dev/gamenet/internal/data/safecsv"
	"gamenet.dev/gamenet/internal/server/store"
)

// Version is that of the JSON form. Keys may be added without raising it.
const Version = 1

// MonthLayout is how a query writes a month.
const MonthLayout = "2006-01"

// Format is a kind of file.
type Format string

// The formats.
const (
	CSV  Format = "csv"
	JSON Format = "json"
)

// Span reads a query's month, or else its from and to. With none of them it is the present month on the clock of now.
func Span(query url.Values, now time.Time) (from, to time.Time, err error) {
	if query.Has("from") || query.Has("to") {
		from, fromErr := time.Parse(time.RFC3339, query.Get("from"))
		to, toErr := time.Parse(time.RFC3339, query.Get("to"))
		if fromErr != nil || toErr != nil || to.Before(from) || query.Has("month") {
			return from, to, errors.New(`"from" and "to" must be two times in order, such as 2025-03-01T00:00:00Z, and stand in place of "month"`)
		}
		return from.In(now.Location()), to.In(now.Location()), nil
	}
	month := now
	if query.Has("month") {
		month, err = time.Parse(MonthLayout, query.Get("month"))
		if err != nil {
			return from, to, fmt.Errorf(`"month" is %.20q, not a month such as 2025-03`, query.Get("month"))
		}
	}
	return DayStart(month.Year(), month.Month(), 1, now.Location()), DayStart(month.Year(), month.Month()+1, 1, now.Location()), nil
}

// DayStart returns the first moment of a day, also where a clock change skips midnight.
func DayStart(year int, month time.Month, day int, zone *time.Location) time.Time {
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Hour() > 12 {
		_, start = start.ZoneBounds()
	}
	return start
}

// ParseFilter reads the span, bay, card and person of a query. The person 0 is nobody.
func ParseFilter(query url.Values, network string, now time.Time) (f store.Filter, err error) {
	f.Network, f.Bay = network, query.Get("bay")
	if query.Has("card") {
		f.Card = new(query.Get("card"))
	}
	if query.Has("person") {
		f.Person, err = strconv.ParseInt(query.Get("person"), 10, 64)
		if err != nil {
			return f, fmt.Errorf(`"person" is %.20q, not a person's id`, query.Get("person"))
		}
		f.NoPerson = f.Person == 0
	}
	f.From, f.To, err = Span(query, now)
	return f, err
}

// Serve answers a request with the filter's stays. If that fails midway it breaks the connection, so that no part passes for the whole.
func Serve(w http.ResponseWriter, r *http.Request, db *store.Store, f store.Filter, format Format, currency string) {
	write, contentType := WriteJSON, "application/json"
	if format == CSV {
		write, contentType = WriteCSV, "text/csv; charset=utf-8"
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s-%s.%s"`, f.Network, f.From.Format(MonthLayout), format))
	if err := write(r.Context(), w, db, f, currency); err != nil {
		panic(http.ErrAbortHandler)
	}
}

// WriteCSV writes a row for each stay, with times on the clock of f.From.
func WriteCSV(ctx context.Context, w io.Writer, db *store.Store, f store.Filter, currency string) error {
	// Without this mark, Excel misreads names that are not ASCII.
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return err
	}
	out := safecsv.NewWriter(w, "id", "bay", "card", "person", "arrival", "departure", "meterStartWh", "meterEndWh", "energyKWh",
		"cost", "costAtOnce", "currency", "promisedKWh", "promisedDeparture", "firm", "shortKWh", "incomplete")
	zone, unit := f.From.Location(), safecsv.Text(currency)
	reading := func(wh *int64) (cell safecsv.Cell) {
		if wh != nil {
			cell = safecsv.Number(float64(*wh))
		}
		return cell
	}
	err := db.EachStay(ctx, f, func(s *store.Stay) error {
		var promisedKWh, promisedDeparture safecsv.Cell
		if s.Promise.EnergyWh > 0 {
			promisedKWh = kWh(s.Promise.EnergyWh)
		}
		if !s.Promise.Departure.IsZero() {
			promisedDeparture = safecsv.Time(s.Promise.Departure.In(zone))
		}
		out.Row(safecsv.Text(s.ID), safecsv.Text(s.Bay), safecsv.Text(s.Card), safecsv.Text(s.Person), safecsv.Time(s.Arrival.In(zone)), safecsv.Time(s.Departure.In(zone)),
			reading(s.MeterStartWh), reading(s.MeterEndWh), kWh(s.EnergyWh), money(s.CostCents), money(s.AtOnceCents), unit,
			promisedKWh, promisedDeparture, yesNo(s.Promise.Firm), kWh(s.ShortWh()), yesNo(s.Incomplete))
		return nil
	})
	return errors.Join(err, out.Flush())
}

func kWh(wh int64) safecsv.Cell      { return safecsv.Number(float64(wh) / 1000) }
func money(cents int64) safecsv.Cell { return safecsv.Number(float64(cents) / 100) }
func yesNo(yes bool) safecsv.Cell    { return safecsv.Text(strconv.FormatBool(yes)) }

// WriteJSON writes one object that holds the stays with their slots.
func WriteJSON(ctx context.Context, w io.Writer, db *store.Store, f store.Filter, currency string) error {
	head, err := json.Marshal(struct {
		Version  int       `json:"version"`
		Network  string    `json:"network"`
		From     time.Time `json:"from"`
		To       time.Time `json:"to"`
		Currency string    `json:"currency"`
	}{Version, f.Network, f.From, f.To, currency})
	if err != nil {
		return err
	}
	// The buffer keeps its first error for the encoder and for Flush.
	out := bufio.NewWriterSize(w, 64<<10)
	_, _ = fmt.Fprintf(out, "%s,\"stays\":[\n", head[:len(head)-1])
	encoder, separator := json.NewEncoder(out), ""
	err = db.EachStay(ctx, f, func(s *store.Stay) error {
		_, _ = out.WriteString(separator)
		separator = ","
		return encoder.Encode(s)
	})
	if err != nil {
		return err
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

// ServeBackup answers a request with a copy of the whole database, which it makes in dir first.
func ServeBackup(w http.ResponseWriter, r *http.Request, db *store.Store, dir string) error {
	// A large one takes longer than any other answer may.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Hour))
	dir, err := os.MkdirTemp(dir, "backup-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "gamenet-"+time.Now().Format(time.DateOnly)+".db")
	if err := db.Backup(r.Context(), path); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/vnd.sqlite3")
	w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=%q", filepath.Base(path)))
	// Each request gets another copy, so parts of two must not be joined.
	r.Header.Del("Range")
	http.ServeFile(w, r, path)
	return nil
}
