package seriesfile

import (
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/table"
)

// All data in this file are made up.

// expect reads a file, and checks its series and that its notes have says, or that there are none.
func expect(t *testing.T, name string, c example, want, says string) *File {
	t.Helper()
	f, err := Read(c.content, c.opts)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	notes := strings.Join(f.Notes, "\n")
	if got := brief(f.Series); got != want || !strings.Contains(notes, says) || says == "" && notes != "" {
		t.Errorf("%s:\n got %s\nwant %s\n%s", name, got, want, notes)
	}
	return f
}

func TestLengthsAreClearOrNamed(t *testing.T) {
	for name, c := range map[string]struct {
		example
		want, says string
	}{
		"the repeated hour once": {example{"von;bis;v\n27.10.2024 01:00;27.10.2024 02:00;1\n27.10.2024 02:00;27.10.2024 03:00;2\n27.10.2024 03:00;27.10.2024 04:00;3\n", berlin},
			"2024-10-26T23:00 60m 1 2 | 2024-10-27T02:00 60m 3", "has it once"},
		"once, as ranges, at the end": {example{"day,time,v\n11/03/2024,00:30 - 01:00,1\n11/03/2024,01:00 - 01:30,2\n11/03/2024,01:30 - 02:00,3\n", Options{TimeZone: "America/New_York", DateOrder: fileopts.MDY}},
			"2024-11-03T04:30 30m 1 2 3", "has it once"},
		"once, with no ends": {example{"t,v\n2024-10-27 01:00,1\n2024-10-27 02:00,2\n2024-10-27 03:00,3\n2024-10-27 04:00,4\n", berlin},
			"2024-10-26T23:00 60m 1 2 | 2024-10-27T02:00 60m 3 4", "has it once"},
		"twice": {example{"from,to,v\n2024-10-27 02:00,2024-10-27 03:00,1\n2024-10-27 02:00,2024-10-27 03:00,2\n2024-10-27 03:00,2024-10-27 04:00,3\n", berlin},
			"2024-10-27T00:00 60m 1 2 3", ""},
		"a block across it": {example{"from,to,v\n2024-10-27 00:00,2024-10-27 03:00,1\n2024-10-27 03:00,2024-10-27 06:00,2\n", berlin},
			"2024-10-26T22:00 240m 1 | 2024-10-27T02:00 180m 2", ""},
		"two distant times": {example{"t,v\n2024-01-13 00:00,1\n2024-01-13 06:00,2\n", utc}, "2024-01-13T00:00 360m 1 2", "--step-minutes"},
		"a step that changes": {example{"t,v\n2024-01-13 00:00,1\n2024-01-13 01:00,1\n2024-01-13 02:00,1\n2024-01-13 03:00,2\n2024-01-13 03:15,2\n2024-01-13 03:30,2\n2024-01-13 03:45,2\n2024-01-13 04:00,2\n", utc},
			"2024-01-13T00:00 60m 1 1 1 | 2024-01-13T03:00 15m 2 2 2 2 2", "--step-minutes"},
		"irregular": {example{"t,v\n2024-01-13 00:00,1\n2024-01-13 00:07,2\n2024-01-13 00:18,3\n", utc},
			"2024-01-13T00:00 7m 1 | 2024-01-13T00:07 11m 2 | 2024-01-13T00:18 7m 3", "--step-minutes"},
		"ends that overlap": {example{"from,to,v\n2024-01-13 00:00,2024-01-13 05:00,1\n2024-01-13 01:00,2024-01-13 02:00,2\n", utc}, "2024-01-13T00:00 60m 1 2", "cut short"},
	} {
		expect(t, name, c.example, c.want, c.says)
	}
}

func TestWordsForNoNumberAreMissingValues(t *testing.T) {
	for _, word := range []string{"Infinity", "-Infinity", "+Infinity", "NaN", "-nan", "inf", "None", "null", "1e999", `"Infinity"`} {
		f, err := Read(`{"info": "no infinity", "t": [1705136400, 1705140000, 1705143600], "v": [`+word+`,1,-2]}`, Options{})
		if err != nil || brief(f.Series) != "2024-01-13T10:00 60m 1 -2" || f.Missing != 1 {
			t.Errorf("%s: got %+v, %v", word, f, err)
		}
	}
}

func TestAUnitBesideACurrency(t *testing.T) {
	list := func(key, more string) string {
		return `[{"t": 1705136400, "` + key + `": 1` + more + `}, {"t": 1705140000, "` + key + `": 0.5` + more + `}]`
	}
	for _, c := range []struct {
		content, unit string
		noted         bool
	}{
		{`{"currency": "EUR", "unit": "MWh", "data": ` + list("value", "") + `}`, "EUR/MWh", true},
		{`{"meta": {"unit": "kWh", "currency": "nok"}, "prices": ` + list("value", "") + `}`, "NOK/kWh", false},
		{`{"currency": "SEK", "unit": "kWh", "price_in_cents": true, "today": ` + list("value", "") + `}`, "ct/kWh", true},
		{`{"currency": "SEK", "unit": "kWh", "price_in_cents": false, "today": ` + list("value", "") + `}`, "SEK/kWh", true},
		{`{"currency": "TRY", "unit": "MWh", "data": ` + list("price", "") + `}`, "TRY/MWh", false},
		{list("total", `, "currency": "DKK", "unit": "kWh"`), "DKK/kWh", true},
		{list("consumption", `, "currency": "DKK", "unit": "kWh"`), "kWh", false},
		{list("cost", `, "currency": "DKK", "unit": "kWh"`), "", true},
		{list("price", `, "unit": "kWh"`), "", true},
		{list("value", `, "owner": "Ron", "unit": "kWh"`), "kWh", true},
		{"Währung;CHF\nEinheit;kWh\n\nZeit;Wert\n2024-01-13T09:00Z;1\n2024-01-13T10:00Z;0,5\n", "CHF/kWh", true},
		{"t,price (€),unit\n2024-01-13T09:00Z,1,MWh\n2024-01-13T10:00Z,0.5,MWh\n", "EUR/MWh", false},
		{"t,Strompreis kWh\n2024-01-13T09:00Z,1\n2024-01-13T10:00Z,0.5\n", "", false},
	} {
		f, err := Read(c.content, Options{})
		if err != nil || f.Unit.Name != c.unit || strings.Contains(strings.Join(f.Notes, ""), "--unit") != c.noted {
			t.Errorf("%s: got %+v, %v", c.content, f, err)
		}
	}
}

func TestATariffInKWhMayBeAPrice(t *testing.T) {
	const rows, want = "\n2024-01-13T09:00Z,1\n2024-01-13T10:00Z,2\n", "2024-01-13T09:00 60m 1 2"
	for title, says := range map[string]string{
		"Tariff (kWh)": "--unit", "Rate (kWh)": "--unit", "Spot (kWh)": "--unit", "Cost (kWh)": "--unit",
		"Night rate consumption (kWh)": "", "Rate (kW)": "", "Rate (EUR/kWh)": "", "Separate (kWh)": "",
	} {
		expect(t, title, example{"t," + title + rows, Options{}}, want, says)
	}
	expect(t, "settled", example{"t,Rate (kWh)" + rows, Options{Unit: "kWh"}}, want, "")
}

func TestSums(t *testing.T) {
	sum := func(terms ...string) Options { return Options{TimeZone: "Europe/Berlin", Sum: terms} }
	for name, c := range map[string]struct {
		example
		want, says string
	}{
		"tariffs with blanks": {example{"t;HT kWh;NT kWh;Export kWh\n2024-01-13 05:00;;3;9\n2024-01-13 06:00;2;;9\n2024-01-13 07:00;;;9\n2024-01-13 08:00;1;-;9\n", sum("HT", "NT")},
			"2024-01-13T04:00 60m 3 2 | 2024-01-13T07:00 60m 1", "take turns"},
		"tariffs with zeros, by a shared word": {example{"t,Import T1 kWh,Import T2 kWh,Export T1 kWh\n2024-01-13 05:00,0,3,9\n2024-01-13 06:00,1,1,9\n2024-01-13 07:00,1,0,9\n", sum("import", "2")},
			"2024-01-13T04:00 60m 3 2 1", ""},
		"a meter that misses a value": {example{"t,a kW,b kW\n2024-01-13 05:00,1,3\n2024-01-13 06:00,2,\n2024-01-13 07:00,1,1\n", sum("a", "b")},
			"2024-01-13T04:00 60m 4 | 2024-01-13T06:00 60m 2", "line 3 is left out: a part of the sum has no value"},
		"an unused tariff": {example{"t,a kW,b kW\n2024-01-13 05:00,1,\n2024-01-13 06:00,2,\n", sum("a", "b")}, "2024-01-13T04:00 60m 1 2", ""},
		"equal values of two registers, and a repeated row": {example{"t,r,kW\n2024-01-13 05:00,a,1\n2024-01-13 05:00,b,1\n2024-01-13 05:00,a,1\n2024-01-13 05:00,c,9\n2024-01-13 06:00,a,2\n2024-01-13 06:00,b,3\n", sum("r=a", "r=B")},
			"2024-01-13T04:00 60m 2 5", "repeats another row"},
		"one register after the other, through the repeated hour": {example{"t,r,kW\n2024-10-27 02:00,a,1\n2024-10-27 02:00,a,2\n2024-10-27 03:00,a,3\n2024-10-27 02:00,b,10\n2024-10-27 02:00,b,20\n2024-10-27 03:00,b,30\n", sum("r=a", "r=b")},
			"2024-10-27T00:00 60m 11 22 33", "sum of the rows"},
		"registers and columns, newest first": {example{"t,r,L1 kW,L2 kW\n2024-01-13 07:00,a,1,2\n2024-01-13 07:00,b,3,4\n2024-01-13 06:00,a,1,1\n2024-01-13 06:00,b,1,1\n", sum("r=a", "r=b", "L1", "L2")},
			"2024-01-13T05:00 60m 4 10", "sum of the rows"},
		"counters that are read in turn": {example{"t,entity,counter kWh\n2024-01-13 05:00,t1,100\n2024-01-13 05:00,t2,50\n2024-01-13 06:00,t1,101\n2024-01-13 07:00,t1,103\n2024-01-13 08:00,t2,54\n2024-01-13 09:00,t2,55\n2024-01-13 10:00,t2,57\n", sum("entity=t1", "entity=t2")},
			"2024-01-13T04:00 60m 150 151 153 157 158 160", "its last reading"},
		"parts of a price": {example{`[{"t": 1705136400, "energy": 0.25, "tax": 0.5}, {"t": 1705140000, "energy": -0.5, "tax": 0.5}]`, sum("energy", "tax")}, "2024-01-13T09:00 60m 0.75 0", ""},
	} {
		expect(t, name, c.example, c.want, c.says)
	}
}

func TestFaultySumsAreRefused(t *testing.T) {
	const content = "from,to,r,a kW,b W\n2024-01-13T05:00Z,2024-01-13T06:00Z,x,1,3\n2024-01-13T05:00Z,2024-01-13T05:15Z,y,1,3\n"
	for want, opts := range map[string]Options{
		"same unit":        {Sum: []string{"a", "b", "r=x"}},
		"no column":        {Sum: []string{"a", "c"}},
		"no row has":       {Sum: []string{"r=z"}},
		"end apart":        {Sum: []string{"a", "r=x", "r=y"}},
		"name them all":    {Sum: []string{"a"}, Column: "b"},
		"one column must":  {Sum: []string{"r=x", "a=1"}},
		"holds no numbers": {Sum: []string{"a", "r"}},
	} {
		if _, err := Read(content, opts); asked(err) != table.Option("sum") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
