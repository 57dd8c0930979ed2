package store

import (
	"context"
	"database/sql"
	"time"
)

// LoadStep is the span over which a Load is a mean.
const LoadStep = 5 * time.Minute

// Load is a circuit's state from Start on. What was not known is nil.
type Load struct {
	Circuit string    `json:"circuit"`
	Start   time.Time `json:"start"`
	CarsKW  float64   `json:"carsKW"`
	// OtherKW is the metered load other than chargers.
	OtherKW    *float64 `json:"otherKW,omitempty"`
	LimitKW    float64  `json:"limitKW"`
	HeadroomKW *float64 `json:"headroomKW,omitempty"`
	// CapKW is the grid operator's lowest cap in the span.
	CapKW *float64 `json:"capKW,omitempty"`
	Price *float64 `json:"price,omitempty"`

	// The rest is the whole site's, and is given only for its root circuit. ImportKW is negative for
	// export, and BatteryKW for charging. PeakKW is the billing period's by the end of the span.
	ImportKW  *float64 `json:"importKW,omitempty"`
	SolarKW   *float64 `json:"solarKW,omitempty"`
	BatteryKW *float64 `json:"batteryKW,omitempty"`
	StoredKWh *float64 `json:"storedKWh,omitempty"`
	PeakKW    *float64 `json:"peakKW,omitempty"`
}

// PutLoads stores loads, each in place of any with the same circuit and start.
func (s *Store) PutLoads(ctx context.Context, network string, loads []Load) error {
	return s.transact(ctx, func(tx *sql.Tx) error {
		put, err := tx.PrepareContext(ctx, `INSERT OR REPLACE INTO loads VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`)
		if err != nil {
			return err
		}
		defer put.Close()
		for _, l := range loads {
			_, err := put.ExecContext(ctx, network, l.Circuit, l.Start.Unix(), l.CarsKW, l.OtherKW, l.LimitKW, l.HeadroomKW, l.CapKW, l.Price,
				l.ImportKW, l.SolarKW, l.BatteryKW, l.StoredKWh, l.PeakKW)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Loads returns a circuit's loads that start in a span, in order.
func (s *Store) Loads(ctx context.Context, network, circuit string, from, to time.Time) ([]Load, error) {
	return list(ctx, s, func(l *Load) []any {
		return []any{
			&l.Circuit, unixTime{&l.Start}, &l.CarsKW, &l.OtherKW, &l.LimitKW, &l.HeadroomKW, &l.CapKW, &l.Price,
			&l.ImportKW, &l.SolarKW, &l.BatteryKW, &l.StoredKWh, &l.PeakKW,
		}
	}, `SELECT circuit, start, cars_kw, other_kw, limit_kw, headroom_kw, cap_kw, price, import_kw, solar_kw, battery_kw, stored_kwh, peak_kw FROM loads
		WHERE network = ? AND circuit = ? AND start >= ? AND start < ? ORDER BY start`, network, circuit, from.Unix(), to.Unix())
}
