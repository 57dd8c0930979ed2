package sizing

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/data/sessionfile"
)

// historyDays is for how long before a replay the shifts have already run, so that the agents expect them.
const historyDays = 14

// Shift is vehicles that plug in and leave together, every day.
type Shift struct {
	Vehicles  int
	EnergyKWh float64
	// Arrival and Departure are minutes after midnight. A departure that is not later is on the next day.
	Arrival, Departure int
}

var shiftPattern = regexp.MustCompile(`^(\d{1,4})x(\d{1,4}(?:\.\d+)?)(?:kWh)?@(\d\d?:\d\d)-(\d\d?:\d\d)$`)

// ParseShift reads one such as 30x55kWh@17:00-05:30.
func ParseShift(text string) (Shift, error) {
	match := shiftPattern.FindStringSubmatch(text)
	if match == nil {
		return Shift{}, errors.New("it is not like 30x55kWh@17:00-05:30: vehicles, the energy of each, arrival and departure")
	}
	vehicles, vehiclesErr := strconv.Atoi(match[1])
	energyKWh, energyErr := strconv.ParseFloat(match[2], 64)
	arrival, arrivalErr := minuteOfDay(match[3])
	departure, departureErr := minuteOfDay(match[4])
	if err := errors.Join(vehiclesErr, energyErr, arrivalErr, departureErr); err != nil {
		return Shift{}, err
	}
	if vehicles == 0 || energyKWh == 0 {
		return Shift{}, errors.New("its vehicles and its energy must be above 0")
	}
	return Shift{Vehicles: vehicles, EnergyKWh: energyKWh, Arrival: arrival, Departure: departure}, nil
}

func minuteOfDay(text string) (int, error) {
	t, err := time.Parse("15:04", text)
	if err != nil {
		return 0, fmt.Errorf("%s is no time of day", text)
	}
	return 60*t.Hour() + t.Minute(), nil
}

// holds reports whether the shift's vehicles are plugged in at a minute of the day.
func (s Shift) holds(minute int) bool {
	if s.Arrival < s.Departure {
		return s.Arrival <= minute && minute < s.Departure
	}
	return s.Arrival <= minute || minute < s.Departure
}

// ChargersFor returns the most vehicles that are plugged in at once.
func ChargersFor(shifts []Shift) (most int) {
	for _, arriving := range shifts {
		var vehicles int
		for _, s := range shifts {
			if s.holds(arriving.Arrival) {
				vehicles += s.Vehicles
			}
		}
		most = max(most, vehicles)
	}
	return most
}

// Sessions returns made-up records of the shifts up to a time, in order of arrival. Each vehicle takes
// the bay that has been free longest. There must be at least ChargersFor bays.
func Sessions(shifts []Shift, from, to time.Time, zone *time.Location, bays []string) (records []sessionfile.Record) {
	for day := from.In(zone).AddDate(0, 0, -historyDays); day.Before(to.AddDate(0, 0, 1)); day = day.AddDate(0, 0, 1) {
		at := func(minute int) time.Time {
			return time.Date(day.Year(), day.Month(), day.Day(), 0, minute, 0, 0, zone)
		}
		for _, s := range shifts {
			r := sessionfile.Record{Arrival: at(s.Arrival), Departure: at(s.Departure), EnergyKWh: s.EnergyKWh}
			if s.Departure <= s.Arrival {
				r.Departure = at(s.Departure + 24*60)
			}
			if r.Arrival.Before(to) {
				records = append(records, slices.Repeat([]sessionfile.Record{r}, s.Vehicles)...)
			}
		}
	}
	slices.SortStableFunc(records, func(a, b sessionfile.Record) int { return a.Arrival.Compare(b.Arrival) })
	freeAt := make([]time.Time, len(bays))
	for k := range records {
		r, place := &records[k], slices.IndexFunc(freeAt, slices.MinFunc(freeAt, time.Time.Compare).Equal)
		freeAt[place], r.Charger, r.Line = r.Departure, bays[place], k+1
	}
	return records
}

// Depot is a made-up site for shifts that have no manifest: like chargers on one circuit, at one price.
type Depot struct {
	Chargers                      int
	ChargerKW, OtherLoadKW, Price float64
}

// Network returns the depot's manifest, not yet defaulted.
func (d Depot) Network() *v1alpha1.GameNetwork {
	gn := &v1alpha1.GameNetwork{}
	gn.APIVersion, gn.Kind, gn.Name = v1alpha1.GroupVersion.String(), "GameNetwork", "fleet"
	site := v1alpha1.Circuit{Name: "site", LimitKW: new(d.OtherLoadKW + float64(d.Chargers)*d.ChargerKW), BaseLoad: &v1alpha1.Value{Mean: &d.OtherLoadKW}}
	gn.Spec.Charging = &v1alpha1.Charging{Price: &v1alpha1.Value{Mean: &d.Price}, Circuits: []v1alpha1.Circuit{site}}
	for place := range d.Chargers {
		gn.Spec.Agents = append(gn.Spec.Agents, v1alpha1.Agent{Name: fmt.Sprintf("bay-%d", place+1), Charger: &v1alpha1.Charger{Circuit: site.Name, MaxKW: new(d.ChargerKW)}})
	}
	return gn
}
