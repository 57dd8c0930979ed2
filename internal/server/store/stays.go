package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/site/records"
)

// Stay is a finished stay, and who held its card.
type Stay struct {
	records.Stay
	Person string `json:"person,omitempty"`
}

// AddStays stores finished stays, all or none, each with its event. One that is there already
// is left alone, unless this is a later revision.
func (s *Store) AddStays(ctx context.Context, network string, stays []records.Stay) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		upsert, err := tx.PrepareContext(ctx, `
			INSERT INTO stays VALUES (?1, ?2, ?3, ?4, ?5, (SELECT person FROM cards WHERE network = ?1 AND card = ?5),
				?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19)
			ON CONFLICT (network, id) DO UPDATE SET
				revision = ?3, card = ?5, person = coalesce(person, excluded.person), arrival = ?6, departure = ?7, meter_start_wh = ?8,
				meter_end_wh = ?9, energy_wh = ?10, incomplete = ?11, cost_cents = ?12, at_once_cents = ?13, promised_wh = ?14,
				promised_departure = ?15, firm = ?16, car_full = ?17, slot_minutes = ?18, slots = ?19
			WHERE revision < ?3 AND bay = ?4`)
		if err != nil {
			return err
		}
		defer upsert.Close()
		note, err := tx.PrepareContext(ctx, insertEvent)
		if err != nil {
			return err
		}
		defer note.Close()
		var longest int64
		for i := range stays {
			r := &stays[i]
			result, err := upsert.ExecContext(ctx, network, r.ID, r.Revision, r.Bay, r.Card, unix(r.Arrival), unix(r.Departure), r.MeterStartWh, r.MeterEndWh,
				r.EnergyWh, r.Incomplete, r.CostCents, r.AtOnceCents, r.Promise.EnergyWh, unix(r.Promise.Departure), r.Promise.Firm, r.Full, r.SlotMinutes, packSlots(r.Slots))
			if err != nil {
				return err
			}
			if n, _ := result.RowsAffected(); n > 0 {
				e := Event{Network: network, At: r.Departure, Kind: StayFinished, Bay: r.Bay, Stay: r.ID, Card: r.Card, Text: "The car has left."}
				if _, err := note.ExecContext(ctx, e.values()...); err != nil {
					return err
				}
			}
			longest = max(longest, unix(r.Departure)-unix(r.Arrival))
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO networks VALUES (?1, ?2) ON CONFLICT DO UPDATE SET longest_stay_seconds = max(longest_stay_seconds, ?2)`, network, longest)
		return err
	})
}

// Filter picks the stays of a network that ended from From until just before To. Other fields narrow that, unless they are zero.
type Filter struct {
	Network  string
	From, To time.Time
	Bay      string
	// Card may point to an empty text, for the stays that had none.
	Card   *string
	Person int64
	// NoPerson picks the stays that belong to nobody.
	NoPerson bool
}

func (f *Filter) where() (clause string, args []any) {
	clause, args = ` WHERE s.network = ? AND departure >= ? AND departure < ?`, []any{f.Network, f.From.Unix(), f.To.Unix()}
	if f.Bay != "" {
		clause, args = clause+` AND bay = ?`, append(args, f.Bay)
	}
	if f.Card != nil {
		clause, args = clause+` AND card = ?`, append(args, *f.Card)
	}
	if f.Person != 0 {
		clause, args = clause+` AND person = ?`, append(args, f.Person)
	}
	if f.NoPerson {
		clause += ` AND person IS NULL`
	}
	return clause, args
}

const selectStays = `SELECT s.id, revision, bay, card, coalesce(p.name, ''), arrival, departure, meter_start_wh, meter_end_wh, energy_wh, incomplete,
	cost_cents, at_once_cents, promised_wh, promised_departure, firm, car_full, slot_minutes, slots FROM stays s LEFT JOIN people p ON p.id = person`

func (s *Store) eachStay(ctx context.Context, do func(*Stay) error, clauses string, args ...any) error {
	return s.each(ctx, func(rows *sql.Rows) error {
		var r Stay
		var slots sql.RawBytes
		err := rows.Scan(&r.ID, &r.Revision, &r.Bay, &r.Card, &r.Person, unixTime{&r.Arrival}, unixTime{&r.Departure}, &r.MeterStartWh, &r.MeterEndWh, &r.EnergyWh,
			&r.Incomplete, &r.CostCents, &r.AtOnceCents, &r.Promise.EnergyWh, unixTime{&r.Promise.Departure}, &r.Promise.Firm, &r.Full, &r.SlotMinutes, &slots)
		if err == nil {
			r.Slots, err = unpackSlots(slots)
		}
		if err != nil {
			return fmt.Errorf("stay %s: %w", r.ID, err)
		}
		return do(&r)
	}, selectStays+clauses, args...)
}

func (s *Store) listStays(ctx context.Context, clauses string, args ...any) (stays []Stay, err error) {
	err = s.eachStay(ctx, func(r *Stay) error {
		stays = append(stays, *r)
		return nil
	}, clauses, args...)
	return stays, err
}

// EachStay calls do for the filter's stays in the order of their departures, until that fails.
func (s *Store) EachStay(ctx context.Context, f Filter, do func(*Stay) error) error {
	where, args := f.where()
	return s.eachStay(ctx, do, where+` ORDER BY departure`, args...)
}

// Stay returns one stay.
func (s *Store) Stay(ctx context.Context, network, id string) (Stay, error) {
	return first(s.listStays(ctx, ` WHERE s.network = ? AND s.id = ?`, network, id))
}

// StaysDuring returns the stays that overlap a span, by arrival.
func (s *Store) StaysDuring(ctx context.Context, network string, from, to time.Time) ([]Stay, error) {
	return s.listStays(ctx, ` WHERE s.network = ?1 AND departure >= ?2 AND arrival < ?3
		AND departure <= ?3 + (SELECT longest_stay_seconds FROM networks WHERE name = ?1) ORDER BY arrival, bay`, network, from.Unix(), to.Unix())
}

// Total sums stays.
type Total struct {
	Stays                            int
	EnergyWh, CostCents, AtOnceCents int64
}

// Add counts another total in.
func (t *Total) Add(other Total) {
	t.Stays += other.Stays
	t.EnergyWh += other.EnergyWh
	t.CostCents += other.CostCents
	t.AtOnceCents += other.AtOnceCents
}

// AddStay counts a stay in.
func (t *Total) AddStay(s *records.Stay) { t.Add(Total{1, s.EnergyWh, s.CostCents, s.AtOnceCents}) }

// SavedCents is against charging at once.
func (t Total) SavedCents() int64 { return t.AtOnceCents - t.CostCents }

// Account is the total of a person, or of a card that was nobody's.
type Account struct {
	Person     int64
	Name, Card string
	Total
}

// Accounts sums the filter's stays: people by name, and then cards.
func (s *Store) Accounts(ctx context.Context, f Filter) ([]Account, error) {
	where, args := f.where()
	return list(ctx, s, func(a *Account) []any {
		return []any{&a.Person, &a.Name, &a.Card, &a.Stays, &a.EnergyWh, &a.CostCents, &a.AtOnceCents}
	}, `SELECT coalesce(person, 0), coalesce(name, ''), loose_card, n, wh, cost, at_once FROM (
			SELECT person, iif(person IS NULL, card, '') COLLATE NOCASE AS loose_card, count(*) AS n, sum(energy_wh) AS wh, sum(cost_cents) AS cost, sum(at_once_cents) AS at_once
			FROM stays s`+where+` GROUP BY person, loose_card
		) LEFT JOIN people ON id = person ORDER BY person IS NULL, name COLLATE NOCASE, loose_card = '', loose_card`, args...)
}

// DeleteBefore deletes the stays that ended before a time, and the loads and events from before it. It returns the number of stays.
func (s *Store) DeleteBefore(ctx context.Context, network string, before time.Time) (stays int64, err error) {
	// In parts, so that new records never wait for long.
	for _, table := range []struct{ name, key, column string }{
		{"stays", "rowid", "departure"}, {"events", "rowid", "at"}, {"bindings", "rowid", "at"}, {"loads", "network, circuit, start", "start"},
	} {
		statement := fmt.Sprintf(`DELETE FROM %[1]s WHERE (%[2]s) IN (SELECT %[2]s FROM %[1]s WHERE network = ? AND %[3]s < ? LIMIT 5000)`, table.name, table.key, table.column)
		for {
			result, err := s.write.ExecContext(ctx, statement, network, before.Unix())
			if err != nil {
				return stays, err
			}
			n, _ := result.RowsAffected()
			if n == 0 {
				break
			}
			if table.name == "stays" {
				stays += n
			}
		}
	}
	return stays, s.emptyLog(ctx)
}

// emptyLog clears the write-ahead log, which still holds what was deleted.
func (s *Store) emptyLog(ctx context.Context) error {
	return s.exec(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`)
}
