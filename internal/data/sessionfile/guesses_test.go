package sessionfile

import (
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/data/table"
)

// All records in this file are made up.

// Two stays that overlap, and one that follows them.
const (
	early  = "2024-04-03T08:00Z,2024-04-03T12:00Z,"
	during = "2024-04-03T09:00Z,2024-04-03T17:00Z,"
	late   = "2024-04-03T12:00Z,2024-04-03T13:30Z,"
)

func TestGuessesAreTriedAndNamed(t *testing.T) {
	stays := func(titles string, cells ...string) string {
		return "start,end,kWh," + titles + "\n" + early + "1," + cells[0] + "\n" + during + "2," + cells[1] + "\n" + late + "3," + cells[2] + "\n"
	}
	for name, c := range map[string]struct {
		content        string
		opts           Options
		chargers, says string
	}{
		"clear":                       {stays("charger", "a", "b", "a"), Options{}, "a b a", ""},
		"a finer column":              {stays("station,EVSE ID", "s,e1", "s,e2", "s,e1"), Options{}, "e1 e2 e1", "--charger-column"},
		"a column of ports":           {stays("station,port", "s,1", "s,2", "t,1"), Options{}, "s-1 s-2 t-1", "--charger-column"},
		"an empty column":             {stays("charger,station", ",s", ",t", ",s"), Options{}, "s t s", "--charger-column"},
		"finer, but none lost":        {stays("station,space", "s,1", "t,2", "s,3"), Options{}, "s t s", `"space" tells more of them apart`},
		"a place is no rival":         {stays("charger,site", "a,x", "a,x", "a,x"), Options{}, "a a", "--sockets 2 keeps 1 more"},
		"a named column holds":        {stays("station,EVSE ID", "s,e1", "s,e2", "s,e1"), Options{Columns: Columns{Charger: "station"}}, "s s", "--charger-column"},
		"sockets":                     {stays("station", "s", "s", "s"), Options{Sockets: 2}, "s-1 s-2 s-1", ""},
		"sockets of a place":          {stays("garage", "g", "g", "g"), Options{Sockets: 3}, "g-1 g-2 g-1", ""},
		"a third car":                 {stays("station", "s", "s", "s") + during + "4,s\n", Options{Sockets: 2}, "s-1 s-2 s-1", "--sockets 3"},
		"a row that comes twice":      {stays("station", "s", "t", "s") + early + "1,s\n", Options{Sockets: 2}, "s-1 t-1 s-1", "the same as another row: line 5"},
		"another departure":           {stays("charger,unplugged", "a,2024-04-03T12:00Z", "b,", "c,"), Options{}, "a", `--departure-column "end" would keep 2 more`},
		"another energy":              {stays("charger,delivered (kWh)", "a,1", "b,", "c,3"), Options{}, "a c", `--energy-column "kWh" would keep 1 more`},
		"a date out of range":         {stays("charger", "a", "b", "a") + "1014-04-03T08:00Z,1014-04-03T09:00Z,1,a\n", Options{}, "a b a", `line 5: "1014-04-03T08:00Z"`},
		"a last row that is no total": {stays("charger", "a", "b", "a") + "45385.5,45385.6,1,a\n", Options{}, "a b a", `line 5: "45385.5"`},
		"a stay still open":           {stays("charger", "a", "b", "a") + "2024-04-04T08:00Z,0001-01-01T00:00Z,1,a\n", Options{}, "a b a", "no departure: line 5"},
		"only a duration":             {"charger,start,duration,kWh\na,2024-04-03T08:00Z,1h10m0s,1\n", Options{}, "a", "--departure-column"},
		"readings like dates": {"Created,Finished,Loadpoint,Meter start (kWh),Meter stop (kWh),Energy (kWh)\n" + early + "a,45000.5,45010.5,10\n" + late + "a,45010.5,45012,1.5\n",
			Options{}, "a a", ""},
		"German titles": {"Startzeit,Endzeit,Ladepunkt,Anfangszählerstand (kWh),Endzählerstand (kWh),Energie (kWh),Ladedauer,Preis/kWh\n" + early + "a,1,11,10,1h0m0s,0.3\n",
			Options{}, "a", ""},
	} {
		log, err := Read(c.content, c.opts)
		var chargers []string
		for _, r := range log.Records {
			chargers = append(chargers, r.Charger)
		}
		said := strings.Join(append(log.SkipReport(), log.Notes...), "\n")
		if err != nil || strings.Join(chargers, " ") != c.chargers || !strings.Contains(said, c.says) || c.says == "" && said != "" {
			t.Errorf("%s: got %v, %v\n%s", name, chargers, err, said)
		}
	}
}

func TestDetect(t *testing.T) {
	const steps = "2024-04-03T06:00Z,2024-04-03T06:30Z,1,a\n2024-04-03T06:30Z,2024-04-03T07:00Z,2,a\n"
	const stays = early + "1,a\n" + during + "2,b\n"
	type verdict struct{ records, sure bool }
	for content, want := range map[string]verdict{
		"start,end,kWh,site\n" + steps:                    {false, true},
		"start,end,kWh,area\n" + steps:                    {false, true},
		"start,end,kWh,station\n" + steps:                 {false, false},
		"start,end,kWh,who\n" + stays:                     {false, false},
		"entrée,sortie,kWh,who\n" + stays:                 {false, false},
		"start,end,kWh,site\n" + stays:                    {true, false},
		"start,end,kWh,station\n" + stays:                 {true, true},
		"arrival,departure,kWh,site\n" + steps:            {true, true},
		"start,end,kWh,station id,station name\n" + stays: {true, true},
		`{"result": [{"created": "2024-04-03T08:00:00Z", "finished": "2024-04-03T12:00:00Z", "loadpoint": "a", "chargedEnergy": 1, "chargeDuration": 4200000000000},
			{"created": "2024-04-04T08:00:00Z", "finished": "2024-04-04T09:00:00Z", "loadpoint": "a", "chargedEnergy": 2, "chargeDuration": 60000000000}]}`: {true, true},
	} {
		parsed, err := table.Parse(content, table.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if records, sure := Detect(parsed); (verdict{records, sure}) != want {
			t.Errorf("%s: records %v, sure %v", content, records, sure)
		}
	}
}

func TestDatesInTwoOrdersAreNamed(t *testing.T) {
	_, err := Read("charger,arrival,departure,kWh\na,1/15/2023 8:00,1/15/2023 9:00,1\na,20/06/2023 8:00,20/06/2023 9:00,1\n", Options{TimeZone: "UTC"})
	if err == nil || !strings.Contains(err.Error(), "mix the orders DMY and MDY") {
		t.Errorf("got %v", err)
	}
}
