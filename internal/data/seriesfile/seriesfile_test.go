package seriesfile

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/table"
)

// All data in this file are made up.

func asked(err error) table.Option {
	if e, ok := errors.AsType[*table.OptionError](err); ok {
		return e.Option
	}
	return ""
}

// brief writes a series as runs: "2024-01-13T00:00 60m 1 2 | 2024-01-13T03:00 15m 4", in UTC.
func brief(s series.Series) string {
	var b strings.Builder
	var last series.Interval
	for in := range s.All() {
		if length := in.End.Sub(in.Start); !in.Start.Equal(last.End) || length != last.End.Sub(last.Start) {
			fmt.Fprintf(&b, " | %s %gm", in.Start.Format("2006-01-02T15:04"), length.Minutes())
		}
		fmt.Fprintf(&b, " %g", math.Round(in.Value*1e9)/1e9)
		last = in
	}
	return strings.TrimPrefix(b.String(), " | ")
}

type example struct {
	content string
	opts    Options
}

var (
	berlin  = Options{TimeZone: "Europe/Berlin"}
	newYork = Options{TimeZone: "America/New_York"}
	utc     = Options{TimeZone: "UTC"}
)

func TestLayoutsGiveTheSameSeries(t *testing.T) {
	const want = "2024-01-13T09:00 60m 1234.5 -2 0"
	for name, c := range map[string]example{
		"offsets":                     {"time,EUR/MWh\n2024-01-13T10:00+01:00,1234.5\n2024-01-13T10:00Z,-2\n2024-01-13 06:00:00-0500,0\n", Options{}},
		"German":                      {"Zeit;Preis [€/MWh]\n13.01.2024 10:00;1.234,5\n13.01.2024 11:00;-2,0\n13.01.2024 12:00;0\n", berlin},
		"accounting":                  {"time,price (USD/MWh)\n1/13/24 4:00 AM,\"$1,234.50\"\n1/13/24 5:00 AM,($2.00)\n1/13/24 6:00 AM,$0.00\n", newYork},
		"Finnish":                     {"aika\tsnt/kWh\n13.1.2024 klo 11.00\t1 234,5\n13.1.2024 klo 12.00\t−2\n13.1.2024 klo 13.00\t0\n", Options{TimeZone: "Europe/Helsinki"}},
		"month names":                 {"when|p/kWh\nSat, 13 Jan 2024 09:00:00 GMT|1234.5\n13-Jan-24 10:00 UTC|2-\nJanuary 13th, 2024 at 11am GMT|0\n", Options{}},
		"newest first, titles":        {"Prices in EUR/MWh\nExported;2024-05-01\nTime zone;Europe/Berlin\n\nvalue;at\n0;2024/01/13 12:00\n;\n-2;2024/01/13 11:00\n1234,5;2024/01/13 10:00\n1232,5;Total\n", Options{}},
		"unit row":                    {"Date (GMT+1),Day ahead\n,Price (EUR/MWh)\n2024-01-13 10:00,1234.5\n2024-01-13 11:00,-2\n2024-01-13 12:00,0\n", Options{}},
		"units in cells":              {"2024-01-13T09:00Z,1234.5 ct/kWh\n2024-01-13T10:00Z,-2 ct/kWh\n2024-01-13T11:00Z,0 ct/kWh\n", Options{}},
		"unit column":                 {"id,ts,value,unit\n1,1705136400,1234.5,EUR/MWh\n2,1705140000,-2,EUR/MWh\n3,1705143600,0,EUR/MWh\n", Options{}},
		"serial days":                 {"Date,EUR/MWh\n45304.375,1234.5\n45304.416667,-2\n45304.4583,0\n", utc},
		"compact":                     {"datum;EUR/MWh\n2024011309;1234.5\n2024011310;-2\n2024011311;0\n", utc},
		"compact with T":              {"20240113T090000Z 1234.5\n20240113T100000Z -2\n20240113T110000Z 0\n", Options{Unit: "EUR/MWh"}},
		"aligned":                     {"time UTC          EUR/MWh\n2024-01-13 09:00  1234.5\n2024-01-13 10:00      -2\n2024-01-13 11:00       0\n", Options{}},
		"ranges":                      {"MTU (CET),EUR/MWh\n2024-01-13 10:00-11:00,1234.5\n2024-01-13 11:00-12:00,-2\n2024-01-13 12:00-13:00,0\n", Options{}},
		"ISO intervals":               {"t,EUR/MWh\n2024-01-13T09:00Z/2024-01-13T10:00Z,1234.5\n2024-01-13T10:00Z/2024-01-13T11:00Z,-2\n2024-01-13T11:00Z/2024-01-13T12:00Z,0\n", Options{}},
		"end before start":            {"to,from,EUR/MWh\n2024-01-13 11:00,2024-01-13 10:00,1234.5\n2024-01-13 12:00,2024-01-13 11:00,-2\n2024-01-13 13:00,2024-01-13 12:00,0\n", berlin},
		"interval ending":             {"Interval Ending,EUR/MWh\n2024-01-13T10:00Z,1234.5\n2024-01-13T11:00Z,-2\n2024-01-13T12:00Z,0\n", Options{}},
		"UTC beside local":            {"HourDK;HourUTC;EUR/MWh\n2024-01-13 10:00;2024-01-13 09:00;1234,5\n2024-01-13 11:00;2024-01-13 10:00;-2\n2024-01-13 12:00;2024-01-13 11:00;0\n", berlin},
		"date, from, to":              {"Datum;von;Zeitzone von;bis;ct/kWh\n13.01.2024;09:00;UTC;10:00;1234,5\n;10:00;UTC;11:00;-2\n;11:00;UTC;12:00;0\n", Options{}},
		"hours as ranges":             {"Date;Hours;EUR/MWh\n13-01-2024;10 - 11;1234,5\n13-01-2024;11 - 12;-2\n13-01-2024;12 - 13;0\n", berlin},
		"hour ending":                 {"Date,Hour Ending,$/MWh\n01/13/2024,5,1234.5\n01/13/2024,6,-2\n01/13/2024,7,0\n", newYork},
		"year, month, day":            {"year,month,day,hour,minute,EUR/MWh\n2024,1,13,9,0,1234.5\n2024,1,13,10,0,-2\n2024,1,13,11,0,0\n", utc},
		"data frame":                  {",time,EUR/MWh\n0,2024-01-13 09:00:00+00:00,1234.5\n1,2024-01-13 10:00:00+00:00,-2\n2,2024-01-13 11:00:00+00:00,0\n", Options{}},
		"joined files":                {"t,EUR/MWh\n2024-01-13T09:00Z,1234.5\n2024-01-13T10:00Z,-2\nt,EUR/MWh\n2024-01-13T10:00Z,-2\n2024-01-13T11:00Z,0\n", Options{}},
		"interleaved":                 {"t,area,EUR/MWh\n2024-01-13T09:00Z,a,1234.5\n2024-01-13T09:00Z,b,7\n2024-01-13T10:00Z,A,-2\n2024-01-13T11:00Z,a,0\n", Options{Where: map[string]string{"Area": "a"}}},
		"the unit picks the column":   {"t,load [kW],price [EUR/MWh]\n2024-01-13T09:00Z,5,1234.5\n2024-01-13T10:00Z,5,-2\n2024-01-13T11:00Z,5,0\n", Options{Unit: "EUR/MWh"}},
		"JSON arrays side by side":    {`{"unix_seconds": [1705136400, 1705140000, 1705143600, 1705147200], "price": [1234.5, -2, 0, NaN], "unit": "EUR / MWh"}`, Options{}},
		"JSON pairs":                  {`{"meta": {"unit": "ct/kWh"}, "series": [[1705136400000, 1234.5], [1705140000000, -2], [1705143600000, 0]]}`, Options{}},
		"JSON by time":                {`{"eur_per_mwh": {"2024-01-13T09:00Z": 1234.5, "2024-01-13T10:00Z": -2, "2024-01-13T11:00Z": 0,}} // typed`, Options{Unit: "EUR/MWh"}},
		"JSON lines":                  {"{\"t\":\"2024-01-13T09:00Z\",\"v\":{\"eurPerMWh\":1234.5}}\n{\"t\":\"2024-01-13T10:00Z\",\"v\":{\"eurPerMWh\":-2}}\n{\"t\":\"2024-01-13T11:00Z\",\"v\":{\"eurPerMWh\":\"0\"}}\n", Options{}},
		"JSON today and tomorrow":     {`{"homes": [{"today": [{"startsAt": "2024-01-13T09:00Z", "total": 1234.5}, {"startsAt": "2024-01-13T10:00Z", "total": -2}], "tomorrow": [{"startsAt": "2024-01-13T11:00Z", "total": 0}]}]}`, Options{Unit: "EUR/kWh"}},
		"JSON by path":                {`{"a": [{"t": 1705136400, "x": 1}], "b": [{"rows": [["t", "p/kWh"], [1705136400, 1234.5], [1705140000, -2], [1705143600, 0]]}]}`, Options{Table: table.Options{JSONPath: "$.b[0].rows"}}},
		"JSON with a time of writing": {`[{"published": "2024-01-12T12:00Z", "from": "2024-01-13T09:00Z", "p/kWh": 1234.5}, {"published": "2024-01-12T12:01Z", "from": "2024-01-13T10:00Z", "p/kWh": -2}, {"published": "2024-01-12T12:02Z", "from": "2024-01-13T11:00Z", "p/kWh": 0}]`, Options{}},
	} {
		f, err := Read(c.content, c.opts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := brief(f.Series); got != want || !strings.Contains(f.Unit.Name, "/") {
			t.Errorf("%s: got %s in %q", name, got, f.Unit.Name)
		}
	}
}

// rows writes a header, and a row for each time with the values 1, 2, 3 and so on.
func rows(header, prefix string, times ...string) string {
	for i, t := range times {
		header += fmt.Sprintf("\n%s%s,%d", prefix, t, i+1)
	}
	return header
}

func count(from, to int) (numbers []string) {
	for n := from; n <= to; n++ {
		numbers = append(numbers, fmt.Sprint(n))
	}
	return numbers
}

// eachHour writes "1,0", "1,30", "2,0" and so on, for the hours from 1.
func eachHour(last int, minutes ...string) (times []string) {
	for _, hour := range count(1, last) {
		for _, minute := range minutes {
			times = append(times, hour+","+minute)
		}
	}
	return times
}

func TestTime(t *testing.T) {
	upTo := func(n int) string { return strings.Join(count(1, n), " ") }
	for name, c := range map[string]struct {
		content string
		opts    Options
		want    string
	}{
		"the repeated hour":               {rows("t,v", "2024-10-27 ", "01:00", "02:00", "02:00", "03:00"), berlin, "2024-10-26T23:00 60m 1 2 3 4"},
		"repeated, newest first":          {rows("t,v", "2024-10-27 ", "03:00", "02:30", "02:00", "02:30", "02:00", "01:30"), berlin, "2024-10-26T23:30 30m 6 5 4 3 2 1"},
		"repeated, sorted by the clock":   {rows("t,v", "2024-10-27 ", "01:30", "02:00", "02:00", "02:30", "02:30", "03:00"), berlin, "2024-10-26T23:30 30m 1 2 4 3 5 6"},
		"repeated, given once":            {rows("t,v", "2024-10-27 ", "00:00", "01:00", "02:00", "03:00", "04:00"), berlin, "2024-10-26T22:00 60m 1 2 3 | 2024-10-27T02:00 60m 4 5"},
		"the skipped hour":                {"t,v\n2024-03-31 01:00,1\n2024-03-31 02:00,\n2024-03-31 03:00,2\n", berlin, "2024-03-31T00:00 60m 1 2"},
		"ends on the old clock":           {rows("Date,Hour Ending,v", "2024-11-03,", "01:00", "02:00", "02:00", "03:00"), newYork, "2024-11-03T04:00 60m 1 2 3 4"},
		"a clock change dates the file":   {rows("t,v", "03/11/2024 ", "00:00", "01:00", "01:00", "02:00"), newYork, "2024-11-03T04:00 60m 1 2 3 4"},
		"a skipped hour dates the file":   {rows("t,v", "03/10/2024 ", "00:00", "01:00", "03:00", "04:00"), newYork, "2024-03-10T05:00 60m 1 2 3 4"},
		"midnight dates the file":         {rows("t,v", "", "03/04/2024 22:00", "03/04/2024 23:00", "04/04/2024", "04/04/2024 01:00"), utc, "2024-04-03T22:00 60m 1 2 3 4"},
		"CET all year":                    {rows("t (CET),v", "2024-03-31 ", "01:00", "02:00", "03:00"), Options{}, "2024-03-31T00:00 60m 1 2 3"},
		"whole days end at midnight":      {rows("t,v", "2024-01-", "13 00:30", "13 01:00", "14 00:00"), utc, "2024-01-13T00:00 30m 1 2 | 2024-01-13T23:30 30m 3"},
		"a day of UTC on a local clock":   {rows("t,v", "2024-01-", "13 01:00", "13 02:00", "14 00:00"), berlin, "2024-01-13T00:00 60m 1 2 | 2024-01-13T23:00 60m 3"},
		"inclusive ends":                  {rows("DATE,START TIME,END TIME,v", "2024-01-13,", "00:00,00:14", "00:15,00:29"), utc, "2024-01-13T00:00 15m 1 2"},
		"passes marked A and B":           {rows("t,v", "27.10.2024 ", "01:00", "2A:00", "2B:00", "03:00"), berlin, "2024-10-26T23:00 60m 1 2 3 4"},
		"a pass marked by a star":         {rows("Date (HE),v", "11/03/2024 ", "01", "02", "02*", "03"), newYork, "2024-11-03T04:00 60m 1 2 3 4"},
		"titles run together, shuffled":   {rows("INTERVALENDTIME_GMT,INTERVALSTARTTIME_GMT,v", "", "2024-01-13T02:00Z,2024-01-13T01:00Z", "2024-01-13T01:00Z,2024-01-13T00:00Z", "2024-01-13T03:00Z,2024-01-13T02:00Z"), Options{}, "2024-01-13T00:00 60m 2 1 3"},
		"no titles, the day in parts":     {rows("PRICES", "2024,01,13,", count(1, 24)...) + "\n*", utc, "2024-01-13T00:00 60m " + upTo(24)},
		"periods under any title":         {rows("受渡日,時刻コード,v", "2024/01/13,", count(1, 48)...), Options{TimeZone: "Asia/Tokyo"}, "2024-01-12T15:00 30m " + upTo(48)},
		"24:00":                           {rows("t,v", "2024-01-13 ", "23:00", "23:30", "24:00"), utc, "2024-01-13T22:30 30m 1 2 3"},
		"25 hours counted through":        {rows("day,hour,v", "2024-10-27,", count(1, 25)...), berlin, "2024-10-26T22:00 60m " + upTo(25)},
		"23 hours counted through":        {rows("day,hour,v", "2024-03-31,", count(1, 23)...), berlin, "2024-03-30T23:00 60m " + upTo(23)},
		"23 hours by the clock":           {rows("day,hour,v", "2024-03-31,", append(count(1, 2), count(4, 24)...)...), berlin, "2024-03-30T23:00 60m " + upTo(23)},
		"50 settlement periods":           {rows("date,settlementPeriod,v", "2024-10-27,", count(1, 50)...), Options{TimeZone: "Europe/London"}, "2024-10-26T23:00 30m " + upTo(50)},
		"a row for each day":              {"day," + strings.Join(count(1, 24), ",") + "\n2024-01-14," + strings.Join(count(25, 48), ",") + "\n2024-01-13," + strings.Join(count(1, 24), ","), utc, "2024-01-13T00:00 60m " + upTo(48)},
		"days":                            {rows("day,v", "2024-", "03-29", "03-30", "03-31", "04-01"), berlin, "2024-03-28T23:00 1440m 1 2 | 2024-03-30T23:00 1380m 3 | 2024-03-31T22:00 1440m 4"},
		"a gap stays a gap":               {rows("t,v", "2024-01-13 ", "00:00", "00:15", "00:30", "01:30", "01:45"), utc, "2024-01-13T00:00 15m 1 2 3 | 2024-01-13T01:30 15m 4 5"},
		"a blank stays a gap":             {"t,v\n2024-01-13 00:00,1\n2024-01-13 00:15,n/a\n2024-01-13 00:30,2\n", utc, "2024-01-13T00:00 15m 1 | 2024-01-13T00:30 15m 2"},
		"hours, then quarter-hours":       {rows("t,v", "2024-01-13 ", "00:00", "01:00", "02:00", "03:00", "03:15", "03:30", "03:45", "04:00"), utc, "2024-01-13T00:00 60m 1 2 3 | 2024-01-13T03:00 15m 4 5 6 7 8"},
		"irregular readings":              {rows("t,v", "2024-01-13 ", "00:00", "00:07", "00:18", "00:31", "09:00", "09:05"), utc, "2024-01-13T00:00 7m 1 | 2024-01-13T00:07 11m 2 | 2024-01-13T00:18 13m 3 | 2024-01-13T00:31 60m 4 | 2024-01-13T09:00 5m 5 | 2024-01-13T09:05 11m 6"},
		"padding is skipped on request":   {rows("t,v", "2024-03-31 ", "01:00", "02:00", "03:00"), Options{TimeZone: "Europe/Berlin", SkipInvalid: true}, "2024-03-31T00:00 60m 1 3"},
		"hour ending, minutes that start": {rows("day,Hour Ending,Minute,v", "2024-01-13,", eachHour(24, "0", "30")...), utc, "2024-01-13T00:00 30m " + upTo(48)},
		"hour ending, minutes that end":   {rows("day,Hour Ending,Minute,v", "2024-01-13,", eachHour(2, "30", "60")...) + "\nTotal,,,10", utc, "2024-01-13T00:00 30m 1 2 3 4"},
		"hour ending, closed by minute 0": {rows("day,HE,Minute,v", "2024-01-13,", eachHour(2, "30", "0")...), utc, "2024-01-13T00:00 30m 1 2 3 4"},
		"hour ending, on the hour":        {rows("day,HE,Minute,v", "2024-01-13,", eachHour(2, "0")...), utc, "2024-01-13T00:00 60m 1 2"},
		"hour ending, by the clock":       {rows("day,HE,Minute,v", "2024-01-13,", "0,30", "1,0", "1,30"), utc, "2024-01-13T00:00 30m 1 2 3"},
		"hour ending, said to start":      {rows("day,HE,Minute,v", "2024-01-13,", eachHour(2, "0", "30")...), Options{TimeZone: "UTC", Stamps: fileopts.Start}, "2024-01-13T00:00 30m 1 2 3 4"},
		"hour ending, said to end":        {rows("day,HE,Minute,v", "2024-01-13,", eachHour(2, "0", "30")...), Options{TimeZone: "UTC", Stamps: fileopts.End}, "2024-01-13T00:30 30m 1 2 3 4"},
		"25 hours with minutes":           {rows("day,hour,minute,v", "2024-10-27,", eachHour(25, "0", "30")...), berlin, "2024-10-26T22:00 30m " + upTo(50)},
		"AM or PM beside the clock":       {rows("day,time,AM/PM,v", "2024-01-13,", "11:00,AM", "12:00,PM", "1:00,PM"), utc, "2024-01-13T11:00 60m 1 2 3"},
		"AM or PM beside the time":        {rows("t,half,v", "2024-01-", "13 11:00,p.m.", "14 12:00,a.m.", "14 01:00,a.m."), utc, "2024-01-13T23:00 60m 1 2 3"},
		"AM or PM beside the minute":      {rows("day,hour,minute,half,v", "2024-01-13,", "12,30,pm", "1,0,pm", "1,30,pm"), utc, "2024-01-13T12:30 30m 1 2 3"},
		"AM or PM beside 24 hours":        {rows("t,shift,v", "2024-01-13 ", "12:00,AM", "13:00,AM", "14:00,PM"), utc, "2024-01-13T12:00 60m 1 2 3"},
		"options override":                {rows("t UTC,v", "03/04/2024 ", "10:00", "11:00"), Options{TimeColumn: "1", TimeZone: "UTC+2", DateOrder: "MDY", Stamps: fileopts.End, StepMinutes: 30}, "2024-03-04T07:30 30m 1 | 2024-03-04T08:30 30m 2"},
	} {
		f, err := Read(c.content, c.opts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := brief(f.Series); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestDoubtsNameTheirCauseAndOption(t *testing.T) {
	for _, c := range []struct {
		content string
		opts    Options
		option  table.Option
		cause   string
	}{
		{rows("t,v", "03/04/2024 ", "10:00", "11:00"), utc, table.OptionDateOrder, "3 April 2024 (DMY) or 4 March 2024 (MDY)"},
		{rows("t,v", "", "01/01/2024", "01/02/2024", "01/03/2024"), utc, table.OptionDateOrder, "line 3"},
		{"t;v\n2024-01-13T10:00Z;1.234\n2024-01-13T11:00Z;2.345\n", Options{}, table.OptionDecimal, "1.234 or 1234"},
		{"t,v\n2024-01-13T10:00Z,\"1,234\"\n2024-01-13T11:00Z,987\n", Options{}, table.OptionDecimal, `line 2: "1,234"`},
		{rows("t,v", "2024-01-13 ", "10:00", "11:00"), Options{}, table.OptionTimeZone, "no offset"},
		{rows("t,v", "2024-10-27 ", "01:00", "02:00", "02:00", "03:00"), Options{}, table.OptionTimeZone, "those of Central Europe"},
		{rows("t,v", "2024-10-27 ", "01:00", "02:00", "02:00", "03:00"), utc, table.OptionTimeZone, "lines 3 and 4"},
		{rows("t,v", "2024-03-31 ", "01:00", "02:00", "03:00"), berlin, table.OptionTimeZone, "line 3"},
		{rows("t,a,b", "2024-01-13T", "10:00Z,5", "11:00Z,6"), Options{}, OptionColumn, `"a", "b"`},
		{rows("t,price", "2024-01-13T", "10:00Z", "11:00Z"), Options{Column: "prise"}, OptionColumn, `did you mean "price"`},
		{rows("t,area,v", "2024-01-13T", "10:00Z,a", "10:00Z,b"), Options{}, table.OptionWhere, `"area=a"`},
		{rows("t,entity_id,v", "2024-01-13T", "10:00Z,a", "10:07Z,b", "10:18Z,a", "10:31Z,b", "10:48Z,a", "11:50Z,a"), Options{}, table.OptionWhere, "entity_id"},
		{rows("a,b,v", "", "2024-01-13 10:00,2024-01-13 11:00", "2024-01-13 11:00,2024-01-13 12:00"), utc, OptionTimeColumn, `"a" and "b"`},
		{rows("t,v", "2024-01-", "13T10:00Z", "33T11:00Z", "13T12:00Z"), Options{}, OptionSkipInvalid, "line 3"},
		{rows("t,v", "2024-01-13T", "10:00Z"), Options{}, OptionStepMinutes, "one value"},
		{rows("day,hour,v", "2024-01-13,", "5", "6", "7"), utc, OptionStamps, "0 (Start) or 1 (End)"},
		{rows("day,HE,Minute,v", "2024-01-13,", eachHour(2, "0", "30")...), utc, OptionStamps, `"HE" and "Minute"`},
		{rows("t,half,v", "2024-01-13 ", "1:00,PM", "2:00,", "3:00,PM"), utc, OptionSkipInvalid, "line 3"},
		{rows("day,hour,half,v", "2024-01-13,", "1,PM", "2,PM"), utc, "", `column "half" says AM or PM`},
		{rows("day,from,to,half,v", "2024-01-13,", "1:00,2:00,PM", "2:00,3:00,PM"), utc, "", `column "half" says AM or PM`},
		{"t,v\n2024-01-13T10:00Z,12,5\n2024-01-13T11:00Z,13,5\n", Options{}, table.OptionHeaderLine, "line 2 has 3 cells"},
		{`{"a": [{"t": 1705136400, "x": 1}], "b": [{"t": 1705136400, "y": 1}]}`, Options{}, table.OptionJSONPath, `"a", "b"`},
	} {
		if _, err := Read(c.content, c.opts); err == nil || asked(err) != c.option || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q:\n got %v\nwant %s and option %s", c.content, err, c.cause, c.option)
		}
	}
}

func TestAValueThatIsNoNumberIsReported(t *testing.T) {
	f, err := Read("t,v\n2024-01-13T10:00Z,about 4\n2024-01-13T11:00Z,5\n2024-01-13T12:00Z,6\n", Options{})
	if err != nil || f.Missing != 1 || len(f.Notes) != 1 || !strings.Contains(f.Notes[0], `line 2 is left out: the value is not a number ("about 4")`) {
		t.Errorf("got %+v, %v", f, err)
	}
}

func TestANoteTellsOfAZoneThatIsNotApplied(t *testing.T) {
	for zone, notes := range map[string]int{"Europe/Berlin": 1, "GMT": 0, "Etc/UTC": 0} {
		if f, err := Read(rows("t UTC,v", "2024-01-13 ", "10:00", "11:00"), Options{TimeZone: zone}); err != nil || len(f.Notes) != notes {
			t.Errorf("%s: got %+v, %v", zone, f, err)
		}
	}
}

func TestConversion(t *testing.T) {
	quarters := func(title string, values ...float64) string {
		text := "t," + title
		for i, v := range values {
			text += fmt.Sprintf("\n%s,%g", time.Date(2024, 1, 13, 10, 15*i, 0, 0, time.UTC).Format(time.RFC3339), v)
		}
		return text
	}
	const from = "2024-01-13T10:00 15m "
	counter := Options{Energy: fileopts.Counter}
	for _, c := range []struct {
		content string
		opts    Options
		as      fileopts.Quantity
		want    string
	}{
		{quarters("EUR/MWh", 85, -400), Options{}, fileopts.PricePerKWh, from + "0.085 -0.4"},
		{quarters("p/kWh", 25, 0), Options{}, fileopts.PricePerKWh, from + "0.25 0"},
		{quarters("EUR/MWh", 85, 1), Options{Unit: "ct/kWh"}, fileopts.PricePerKWh, from + "0.85 0.01"},
		{quarters("W", 1500, -3100), Options{}, fileopts.PowerKW, from + "1.5 -3.1"},
		{quarters("Power (k W)", 2, 3), Options{}, fileopts.PowerKW, from + "2 3"},
		{quarters("kW·h", 3, 2), Options{}, fileopts.PowerKW, from + "12 8"},
		{quarters("Price (EUR/MWhe)", 30, 20), Options{}, fileopts.PricePerKWh, from + "0.03 0.02"},
		{quarters("kWh/h", 2, 3), Options{}, fileopts.PowerKW, from + "2 3"},
		{quarters("Wh", 500, 250), Options{}, fileopts.PowerKW, from + "2 1"},
		{quarters("Counter (kWh)", 100, 101, 103), Options{}, fileopts.PowerKW, from + "4 8"},
		{quarters("kWh", 100, 102, 1, 2), counter, fileopts.PowerKW, from + "8 4 4"},
		{quarters("kWh", 16000, 0, 0, 16003, 16004), counter, fileopts.PowerKW, "2024-01-13T10:00 45m 4 | 2024-01-13T10:45 15m 4"},
		{quarters("kWh", 16000, 0, 0.1, 16003, 16004), counter, fileopts.PowerKW, "2024-01-13T10:00 45m 4 | 2024-01-13T10:45 15m 4"},
		{quarters("kWh", 0, 16000, 16001, 16003), counter, fileopts.PowerKW, "2024-01-13T10:15 15m 4 8"},
		{quarters("kWh", 0, 0, 0.1, 16000, 16001), counter, fileopts.PowerKW, "2024-01-13T10:45 15m 4"},
		{quarters("kWh", 0, 16000, 16000), counter, fileopts.PowerKW, "2024-01-13T10:15 15m 0"},
		{quarters("kWh", 0, 0, 3, 4), counter, fileopts.PowerKW, from + "0 12 4"},
		{quarters("kWh", 0, 3, 3), counter, fileopts.PowerKW, from + "12 0"},
		{quarters("kWh", 900, 901, 300, 301), counter, fileopts.PowerKW, from + "4 | 2024-01-13T10:30 15m 4"},
		{quarters("kWh", 1, 2, 3), Options{}, fileopts.PowerKW, "option energy"},
		{quarters("v", 1, 2), Options{}, fileopts.PowerKW, "does not say the unit"},
		{quarters("kW", 1, 2), Options{}, fileopts.PricePerKWh, "is a power in kW, but a price is needed"},
	} {
		f, err := Read(c.content, c.opts)
		if err != nil {
			t.Fatal(err)
		}
		s, err := f.As(c.as)
		if got := brief(s); err == nil && got != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q:\n got %s, %v\nwant %s", c.content, got, err, c.want)
		}
	}
}

func TestLongStepsKeepToTheClock(t *testing.T) {
	for _, c := range []struct {
		from  string
		hours int
		step  time.Duration
		want  string
	}{
		{"2024-03-29T23:00:00Z", 71, 24 * time.Hour, "2024-03-29T23:00 1440m 11.5 | 2024-03-30T23:00 1380m 35 | 2024-03-31T22:00 1440m 58.5"},
		{"2024-10-26T21:00:00Z", 51, 24 * time.Hour, "2024-10-26T22:00 1500m 13 | 2024-10-27T23:00 1440m 37.5"},
		{"2024-03-30T23:00:00Z", 5, 2 * time.Hour, "2024-03-30T23:00 120m 0.5 | 2024-03-31T01:00 60m 2 | 2024-03-31T02:00 120m 3.5"},
		{"2024-10-26T23:00:00Z", 4, time.Hour, "2024-10-26T23:00 60m 0 1 2 3"},
	} {
		from, _ := time.Parse(time.RFC3339, c.from)
		zone, _ := time.LoadLocation("Europe/Berlin")
		content := "t,kW"
		for i := range c.hours {
			content += fmt.Sprintf("\n%s,%d", from.Add(time.Duration(i)*time.Hour).In(zone).Format(time.DateTime), i)
		}
		f, err := Read(content, berlin)
		if err != nil {
			t.Fatal(err)
		}
		if err := f.Resample(c.step); err != nil || brief(f.Series) != c.want {
			t.Errorf("%v from %s:\n got %s, %v\nwant %s", c.step, c.from, brief(f.Series), err, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Title\n\nvon;bis;€/MWh\n27.10.2024 02:00;27.10.2024 03:00;1.022,27\n27.10.2024 02:00;27.10.2024 03:00;-\n")
	f.Add("Date,Hour Ending,kWh\n03/11/2024,1,5\n03/11/2024,2,6\n,2,(7)\n")
	f.Add("day," + strings.Join(count(1, 24), ",") + "\n2024-03-31," + strings.Join(count(1, 24), ","))
	f.Add(`{"unit": "Wh", "data": [{"t": 1705136400000, "v": {"x": 1}}, {"t": 1705140000000, "v": {"x": 2e3}}]}`)
	f.Add(`{"t": [1705136400, 1705140000], "v": [1, null], "rows": [["a"], [1]]}`)
	f.Add("year,month,day,hour,interval,W\n2024,1,13,1,1,5\n2024,1,13,1,2,6\n")
	f.Add("\xff\xfet\x00,\x00v\x00\n\x00")
	f.Fuzz(func(t *testing.T, content string) {
		for _, opts := range []Options{berlin, {TimeZone: "UTC", Unit: "kWh", Energy: fileopts.Counter, SkipInvalid: true, DateOrder: "MDY"}} {
			file, err := Read(content, opts)
			if err != nil {
				continue
			}
			if s := Summarize(file.Series); s.Values == 0 || math.IsInf(s.Mean, 0) || s.Last.Before(s.First) {
				t.Errorf("impossible figures: %+v", s)
			}
			if power, err := file.As(fileopts.PowerKW); err == nil && math.IsInf(Summarize(power).Mean, 0) {
				t.Error("the power is not finite")
			}
		}
	})
}
