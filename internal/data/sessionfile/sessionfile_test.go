package sessionfile

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/testenv"
)

func shared(t *testing.T, name string) string {
	t.Helper()
	content, err := table.ReadFile(testenv.Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestPublishedRecords(t *testing.T) {
	raw, err := os.ReadFile(testenv.Shared(t, "data/expected.json"))
	if err != nil {
		t.Fatal(err)
	}
	var expected struct {
		Files map[string]struct {
			Rows, Stations int
			TotalKWh       float64   `json:"total_kwh"`
			Peak           int       `json:"peak_concurrent_sessions"`
			PeakAt         time.Time `json:"peak_first_reached"`
			First          time.Time `json:"first_arrival"`
			Last           time.Time `json:"last_arrival"`
			NoDeparture    int       `json:"rows_missing_departure"`
			Backwards      int       `json:"rows_departure_not_after_arrival"`
			MaxKWh         float64   `json:"max_session_kwh"`
			MaxHours       float64   `json:"max_stay_hours"`
		}
	}
	if err := json.Unmarshal(raw, &expected); err != nil {
		t.Fatal(err)
	}
	for name, opts := range map[string]Options{
		"sessions/acn_jpl_2019_09_to_12.csv":              {},
		"sessions/norway_apartment_garages_2018_2020.csv": {TimeZone: "Europe/Oslo"},
	} {
		log, err := Read(shared(t, "data/"+name), opts)
		if err != nil {
			t.Fatal(err)
		}
		want, s := expected.Files[name], log.Summarize()
		got := want
		got.Rows, got.Stations, got.TotalKWh, got.Peak, got.PeakAt = s.Rows, s.Chargers, s.TotalKWh, s.PeakCars, s.PeakAt
		got.First, got.Last, got.MaxKWh, got.MaxHours, got.NoDeparture, got.Backwards = s.FirstArrival, s.LastArrival, s.MaxKWh, s.MaxStayHours, 0, 0
		for _, skip := range log.Skipped {
			switch skip.Reason {
			case NoDeparture:
				got.NoDeparture++
			case Backwards:
				got.Backwards++
			default:
				t.Errorf("%s: unexpected %v", name, skip)
			}
		}
		if diff := cmp.Diff(want, got, cmp.Comparer(func(a, b float64) bool { return math.Abs(a-b) < 0.006 })); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestReplayRecordsAreAllPossible(t *testing.T) {
	log, err := Read(shared(t, "cases/replay/sessions.csv"), Options{})
	if err != nil || len(log.Skipped) > 0 || log.Summarize().Chargers != 52 {
		t.Fatalf("got %v, %v", log.SkipReport(), err)
	}
}

// All records below are made up.

func at(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}

func TestLayoutsGiveTheSameRecords(t *testing.T) {
	want := []Record{
		{Charger: "bay-1", Arrival: at("2024-04-03T06:00:00Z"), Departure: at("2024-04-03T14:30:00Z"), EnergyKWh: 12.5},
		{Charger: "bay-2", Arrival: at("2024-04-03T20:00:00Z"), Departure: at("2024-04-04T05:00:00Z"), EnergyKWh: 30},
	}
	berlin := Options{TimeZone: "Europe/Berlin"}
	for name, c := range map[string]struct {
		content string
		opts    Options
	}{
		"plain":                    {"charger,arrival,departure,energyKWh\nbay-1,2024-04-03T08:00+02:00,2024-04-03T16:30+02:00,12.5\nbay-2,2024-04-03T20:00Z,2024-04-04T05:00Z,30\n", Options{}},
		"upper case, newest first": {"Export\n\nCHARGER;ARRIVAL;DEPARTURE;ENERGYKWH\nBAY-2;03.04.2024 22:00;04.04.2024 07:00;30\n;;;\nBay 1;03.04.2024 08:00;03.04.2024 16:30;12,5\nTotal;;;42,5\n", berlin},
		"a night dates the file":   {"Station Name,Start Date,End Date,Energy (Wh)\nbay-1,4/3/2024 8:00 AM,4/3/2024 4:30 PM,12500\nbay-2,4/3/2024 10:00 PM,4/4/2024 7:00 AM,30000\n", berlin},
		"dates apart from times":   {"CPID,StartDate,StartTime,EndDate,EndTime,kWh\nbay-1,2024-04-03,08:00,2024-04-03,16:30,12.5\nbay-2,2024-04-03,22:00,2024-04-04,07:00,30\n", berlin},
		"one date":                 {"Date,Charger,Start,End,kWh\n2024-04-03,bay-1,08:00,16:30,12.5\n2024-04-03,bay-2,22:00,07:00,30\n", berlin},
		"duration":                 {"Charger,Start (UTC),Duration (min),kWh\nbay-1,2024-04-03 06:00,510,12.5\nbay-2,2024-04-03 20:00,540,30\n", berlin},
		"duration as a clock":      {"Charger,Start (UTC),Duration,kWh\nbay-1,2024-04-03 06:00,8:30:00,12.5\nbay-2,2024-04-03 20:00,9:00:00,30\n", Options{}},
		"minutes and seconds":      {"Charger,Start (UTC),Duration (mm:ss),kWh\nbay-1,2024-04-03 06:00,510:00,12.5\nbay-2,2024-04-03 20:00,540:00,30\n", Options{}},
		"hours and minutes":        {"Charger,Start (UTC),Duration (hh:mm),kWh\nbay-1,2024-04-03 06:00,8:30,12.5\nbay-2,2024-04-03 20:00,9:00,30\n", Options{}},
		"a zone for each column":   {"charger,arrival (UTC),departure (CET/CEST),kWh\nbay-1,2024-04-03 06:00,2024-04-03 16:30,12.5\nbay-2,2024-04-03 20:00,2024-04-04 07:00,30\n", Options{}},
		"connectors":               {"Charge point,Connector,Started,Stopped,Energy [kWh]\nbay,1,1712124000,1712154600,12.5\nbay,2,1712174400,1712206800,30\n", Options{}},
		"mapped by number":         {"12.5,bay-1,2024-04-03T06:00Z,2024-04-03T14:30Z\n30,bay-2,2024-04-03T20:00Z,2024-04-04T05:00Z\n", Options{Columns: Columns{"2", "3", "4", "1"}, Unit: "kWh"}},
		"ACN-Data's JSON": {`{"_meta": {"site": "x"}, "_items": [
			{"connectionTime": "Wed, 03 Apr 2024 06:00:00 GMT", "disconnectTime": "Wed, 03 Apr 2024 14:30:00 GMT", "doneChargingTime": null, "kWhDelivered": 12.5,
			 "siteID": "0002", "stationID": "bay-1", "timezone": "America/Los_Angeles", "userInputs": [{"kWhRequested": 20, "modifiedAt": "Wed, 03 Apr 2024 06:01:00 GMT"}]},
			{"connectionTime": "Wed, 03 Apr 2024 20:00:00 GMT", "disconnectTime": "Thu, 04 Apr 2024 05:00:00 GMT", "kWhDelivered": 30, "stationID": "bay-2", "userInputs": null}]}`, Options{}},
	} {
		log, err := Read(c.content, c.opts)
		if err != nil || len(log.Skipped) > 0 {
			t.Errorf("%s: %v, %v", name, err, log.Skipped)
			continue
		}
		for i := range log.Records {
			log.Records[i].Line = 0
		}
		if diff := cmp.Diff(want, log.Records); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
		parsed, _ := table.Parse(c.content, table.Options{})
		if records, _ := Detect(parsed); c.opts.Columns.Arrival == "" && !records {
			t.Errorf("%s: not detected", name)
		}
	}
}

func TestImpossibleRowsAreReportedWithTheirLines(t *testing.T) {
	log, err := Read(`charger,arrival,departure,kWh
a,2024-10-27 02:50,2024-10-27 02:10,1
a,2024-10-27 02:55,2024-10-27 04:00,1
b,2024-10-27 08:00,NA,1
b,2024-10-27 09:00,2024-10-27 09:00,1
b,2024-02-30 09:00,2024-10-27 09:00,1
c,2024-10-27 09:00,2024-10-27 10:00,
c,2024-10-27 09:00,2024-10-27 10:00,-1
,2024-10-27 09:00,2024-10-27 10:00,1
c,2024-10-27 09:00,2024-10-27 10:00,0
`, Options{TimeZone: "Europe/Berlin"})
	if err != nil {
		t.Fatal(err)
	}
	want := []Skip{{3, Overlap}, {4, NoDeparture}, {5, Backwards}, {6, NoArrival}, {7, NoEnergy}, {8, NegativeEnergy}, {9, NoCharger}}
	if diff := cmp.Diff(want, log.Skipped); diff != "" {
		t.Error(diff)
	}
	if stay := log.Records[0].Departure.Sub(log.Records[0].Arrival); stay != 20*time.Minute || len(log.Records) != 2 {
		t.Errorf("the stay across the clock change lasts %v, in %d records", stay, len(log.Records))
	}
	if report := strings.Join(log.SkipReport(), "\n"); !strings.Contains(report, "1 row left out, no departure: line 4") {
		t.Error(report)
	}
}

func TestDoubtsNameTheirOption(t *testing.T) {
	for option, content := range map[table.Option]string{
		table.OptionTimeZone:  "charger,arrival,departure,kWh\na,2024-04-03 08:00,2024-04-03 09:00,1\n",
		table.OptionDateOrder: "charger,arrival UTC,departure UTC,kWh\na,03/04/2024 08:00,03/04/2024 09:00,1\n",
		table.OptionDecimal:   "charger;arrival;departure;kWh\na;2024-04-03T08:00Z;2024-04-03T09:00Z;1.234\n",
		OptionUnit:            "charger,arrival,departure,energy\na,2024-04-03T08:00Z,2024-04-03T09:00Z,1\n",
		OptionCharger:         "charger id,charger name,arrival,departure,kWh\n1,a,2024-04-03T08:00Z,2024-04-03T09:00Z,1\n",
		OptionArrival:         "charger,in,out,kWh\na,2024-04-03T08:00Z,2024-04-03T09:00Z,1\n",
	} {
		_, err := Read(content, Options{})
		if asked, ok := errors.AsType[*table.OptionError](err); !ok || asked.Option != option {
			t.Errorf("want a question about %s, got %v", option, err)
		}
	}
}

func TestAMAndPMInAColumnOfTheirOwnAreNotIgnored(t *testing.T) {
	_, err := Read("charger,arrival,departure,half,kWh\na,2025-03-10 01:00,2025-03-10 05:00,PM,9\n", Options{TimeZone: "UTC"})
	if err == nil || !strings.Contains(err.Error(), `"half" says AM or PM`) {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("charger,arrival,departure,kWh\na,03/04/2024 23:00,04/04/2024 09:00,1\n")
	f.Add("Date;Charger;Connector;Start;Duration;Energy (Wh)\n2024-04-03;a;1;08:00;1:30;1,5\n2024-04-03;a;2;09:00;26:00;7\n")
	f.Fuzz(func(t *testing.T, content string) {
		log, err := Read(content, Options{Zone: time.UTC})
		if err != nil {
			return
		}
		if s := log.Summarize(); s.PeakCars < 1 || s.EnergyKWh < 0 || math.IsNaN(s.TotalKWh) {
			t.Errorf("impossible figures: %+v", s)
		}
	})
}
