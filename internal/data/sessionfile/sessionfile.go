// Package sessionfile reads charging records: which charger, from when to when, and how much energy.
//
// Package table finds the rows. The records become a site's history, or the cars of a replay.
package sessionfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/data/table"
)

// Record is one car's stay.
type Record struct {
	// Charger is the file's name for it, as notation.Label spells it.
	Charger            string
	Arrival, Departure time.Time
	EnergyKWh          float64
	Line               int
	// What the driver said, and the card that started the session. Each is zero where the file has none.
	DeclaredDeparture time.Time
	DeclaredKWh       float64
	Card              string
}

// Reason is why a row cannot be a stay.
type Reason string

// The reasons, in the order in which they are checked.
const (
	NoArrival      Reason = "no arrival"
	NoDeparture    Reason = "no departure"
	Backwards      Reason = "departure not after arrival"
	NoEnergy       Reason = "no energy"
	NegativeEnergy Reason = "negative energy"
	NoCharger      Reason = "no charger"
	Repeated       Reason = "the same as another row"
	Overlap        Reason = "charger still taken by an earlier car"
)

// Skip is an impossible row.
type Skip struct {
	Line   int    `json:"line"`
	Reason Reason `json:"reason"`
}

// Columns names the columns of a file.
type Columns struct {
	Charger   string `json:"charger,omitempty"`
	Arrival   string `json:"arrival,omitempty"`
	Departure string `json:"departure,omitempty"`
	Energy    string `json:"energy,omitempty"`
}

// The options that this package adds to those of a table.
const (
	OptionCharger   table.Option = "chargerColumn"
	OptionArrival   table.Option = "arrivalColumn"
	OptionDeparture table.Option = "departureColumn"
	OptionEnergy    table.Option = "energyColumn"
	OptionSockets   table.Option = "sockets"
	OptionUnit      table.Option = "unit"
)

// Log is a file of charging records.
type Log struct {
	// Records are the possible rows, by arrival. Skipped are the others, by line.
	Records []Record
	Skipped []Skip
	// AllRowsKWh is the energy of every row that states one, the skipped ones included.
	AllRowsKWh float64

	// Declares is true for a file with a column for what drivers declared.
	Declares bool

	Layout  table.Layout
	Columns Columns
	// Zone is nil where every time has its own offset.
	Zone *time.Location
	// Notes tell of each inference.
	Notes []string
}

func (r Record) fault() Reason {
	switch {
	case r.Arrival.IsZero():
		return NoArrival
	case r.Departure.IsZero():
		return NoDeparture
	case !r.Departure.After(r.Arrival):
		return Backwards
	case math.IsNaN(r.EnergyKWh):
		return NoEnergy
	case r.EnergyKWh < 0:
		return NegativeEnergy
	case r.Charger == "":
		return NoCharger
	}
	return ""
}

// sift sorts rows into Records and Skipped. Each name has so many sockets, and a car takes the first
// that is free. With 0, a name has one, or if shared, any number that stay unnumbered.
func (l *Log) sift(rows []Record, shared bool, sockets int) {
	slices.SortStableFunc(rows, func(a, b Record) int { return a.Arrival.Compare(b.Arrival) })
	latest := map[string][]Record{} // The last stay at each socket of a name.
	l.Records = rows[:0]
	for _, r := range rows {
		if !math.IsNaN(r.EnergyKWh) {
			l.AllRowsKWh += r.EnergyKWh
		}
		reason, socket := r.fault(), 0
		if reason == "" && (!shared || sockets > 0) {
			socket, reason = takeSocket(latest, r, max(sockets, 1))
		}
		if reason != "" {
			l.Skipped = append(l.Skipped, Skip{r.Line, reason})
			continue
		}
		if sockets > 1 {
			r.Charger += "-" + strconv.Itoa(socket+1)
		}
		l.Records = append(l.Records, r)
	}
	slices.SortStableFunc(l.Skipped, func(a, b Skip) int { return cmp.Compare(a.Line, b.Line) })
}

// takeSocket puts a stay on the first free socket of its name, or says why it has none.
func takeSocket(latest map[string][]Record, r Record, sockets int) (socket int, _ Reason) {
	stays := latest[r.Charger]
	repeats := func(s Record) bool {
		return s.Arrival.Equal(r.Arrival) && s.Departure.Equal(r.Departure) && s.EnergyKWh == r.EnergyKWh
	}
	socket = slices.IndexFunc(stays, func(s Record) bool { return !r.Arrival.Before(s.Departure) })
	switch {
	case sockets > 1 && slices.ContainsFunc(stays, repeats):
		return 0, Repeated
	case socket >= 0:
		stays[socket] = r
		return socket, ""
	case len(stays) == sockets:
		return 0, Overlap
	}
	latest[r.Charger] = append(stays, r)
	return len(stays), ""
}

// SkipReport returns a sentence for each reason for which rows were skipped, with their count and first lines.
func (l Log) SkipReport() []string {
	const shown = 10
	var report []string
	for _, reason := range []Reason{NoArrival, NoDeparture, Backwards, NoEnergy, NegativeEnergy, NoCharger, Repeated, Overlap} {
		var lines []string
		count := 0
		for _, skip := range l.Skipped {
			if skip.Reason != reason {
				continue
			}
			count++
			if count <= shown {
				lines = append(lines, fmt.Sprint(skip.Line))
			}
		}
		if count > shown {
			lines = append(lines, "…")
		}
		if count == 1 {
			report = append(report, fmt.Sprintf("1 row left out, %s: line %s", reason, lines[0]))
		} else if count > 1 {
			report = append(report, fmt.Sprintf("%d rows left out, %s: lines %s", count, reason, strings.Join(lines, ", ")))
		}
	}
	return report
}

// Summary is the figures of a log's records.
type Summary struct {
	// Rows and TotalKWh count the skipped rows too.
	Rows         int       `json:"rows"`
	TotalKWh     float64   `json:"totalKWh"`
	Sessions     int       `json:"sessions"`
	EnergyKWh    float64   `json:"energyKWh"`
	Chargers     int       `json:"chargers"`
	FirstArrival time.Time `json:"firstArrival"`
	LastArrival  time.Time `json:"lastArrival"`
	MaxKWh       float64   `json:"maxKWh"`
	MaxStayHours float64   `json:"maxStayHours"`
	// PeakCars is the most that were plugged in at once, first at PeakAt.
	PeakCars int       `json:"peakCars"`
	PeakAt   time.Time `json:"peakAt"`
}

// Summarize returns the figures of a log that Read returned.
func (l Log) Summarize() Summary {
	s := Summary{
		Rows: len(l.Records) + len(l.Skipped), TotalKWh: l.AllRowsKWh, Sessions: len(l.Records),
		FirstArrival: l.Records[0].Arrival, LastArrival: l.Records[len(l.Records)-1].Arrival,
	}
	chargers := map[string]bool{}
	departures := make([]time.Time, len(l.Records))
	for i, r := range l.Records {
		chargers[r.Charger], departures[i] = true, r.Departure
		s.EnergyKWh += r.EnergyKWh
		s.MaxKWh, s.MaxStayHours = max(s.MaxKWh, r.EnergyKWh), max(s.MaxStayHours, r.Departure.Sub(r.Arrival).Hours())
	}
	slices.SortFunc(departures, time.Time.Compare)
	left := 0
	for i, r := range l.Records {
		for !departures[left].After(r.Arrival) {
			left++
		}
		if present := i + 1 - left; present > s.PeakCars {
			s.PeakCars, s.PeakAt = present, r.Arrival
		}
	}
	s.Chargers = len(chargers)
	return s
}
