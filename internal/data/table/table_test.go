package table

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// All data here are made up. testdata/made-up-prices.xlsx was written by the excelize library.

func show(t *Table) string {
	lines := []string{strings.Join(t.Names(nil), "|")}
	for i := range t.Len() {
		lines = append(lines, fmt.Sprint(t.Line(i), ":", strings.Join(t.cells(i), "|")))
	}
	return strings.Join(lines, " ")
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func zipped(namesAndContents ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(namesAndContents); i += 2 {
		must(io.WriteString(must(w.Create(namesAndContents[i])), namesAndContents[i+1]))
	}
	return must(b.String, w.Close())()
}

func gzipped(content string) string {
	var b bytes.Buffer
	w := must(gzip.NewWriterLevel(&b, gzip.BestSpeed))
	must(io.WriteString(w, content))
	return must(b.String, w.Close())()
}

// book returns a workbook whose sheets hold the given rows. Style 1 is a date, style 3 a duration, and shared string 0 is "Zeit".
func book(properties string, sheets ...string) string {
	var list, relations string
	parts := []string{
		"xl/styles.xml", `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="dd\.mm\.yyyy hh:mm"/><numFmt numFmtId="165" formatCode="0.0 &quot;kWh&quot;"/></numFmts>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="46"/></cellXfs></styleSheet>`,
		"xl/sharedStrings.xml", `<sst><si><r><t>Ze</t></r><r><t>it</t></r><rPh><t>x</t></rPh></si></sst>`,
	}
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i)
		relations += fmt.Sprintf(`<Relationship Id="r%d" Target="/xl/s%[1]d.xml"/>`, i)
		parts = append(parts, fmt.Sprintf("xl/s%d.xml", i), "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	return zipped(append(parts, workbookPart, `<workbook xmlns:r="r">`+properties+"<sheets>"+list+"</sheets></workbook>",
		"xl/_rels/workbook.xml.rels", "<Relationships>"+relations+"</Relationships>")...)
}

const (
	notes    = `<row><c t="inlineStr"><is><t>Read me</t></is></c></row><row><c t="str"><v>twice</v></c></row>`
	readings = `<row r="3"><c r="B3" t="s"><v>0</v></c><c r="C3" t="inlineStr"><is><t>kWh</t></is></c></row>
		<row r="4"><c r="B4" s="1"><v>45304.010416666664</v></c><c r="C4" s="2"><f>A1*2</f><v>1.234</v></c></row>
		<row r="6"><c r="B6" s="1"><v>45304.5</v></c><c r="C6"><v>2</v></c></row>`
)

func TestAnyWayOfSavingGivesTheSameTable(t *testing.T) {
	const text = "Zeit;Preis €\n13.01.2024 10:00;1,5\n13.01.2024 11:00;2\n"
	encode := func(e encoding.Encoding) string { return must(e.NewEncoder().String(text)) }
	for name, content := range map[string]string{
		"UTF-8 with a mark": "\ufeff" + text,
		"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16, no mark":   encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows":           strings.ReplaceAll(encode(charmap.Windows1252), "\n", "\r\n"),
		"old Mac":           strings.ReplaceAll(text, "\n", "\r"),
		"tabs":              strings.ReplaceAll(text, ";", "\t"),
		"spaced":            strings.ReplaceAll(text, ";", " ;\u00a0"),
		"quoted":            "\"Zeit\", \"Preis €\"\n\"13.01.2024 10:00\", \"1,5\"\n13.01.2024 11:00,2",
		"bare separators":   text + ";\n;\n",
		"gzip":              gzipped(text),
		"zip":               zipped("a/prices.csv", text, "__MACOSX/._prices.csv", "x"),
	} {
		got, err := Parse(content, Options{})
		if want := "Zeit|Preis € 2:13.01.2024 10:00|1,5 3:13.01.2024 11:00|2"; err != nil || show(got) != want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestHeaders(t *testing.T) {
	for _, c := range []struct {
		content string
		opts    Options
		want    string
	}{
		{"sep=;\nname;kW\na;11", Options{}, "name|kW 3:a|11"},
		{"Chargers\n\nname,circuit\na,left\nb,right", Options{}, "name|circuit 4:a|left 5:b|right"},
		{"Meter,4711\nFrom,2024-01-13\ntime,kW\n2024-01-13,1", Options{}, "time|kW 4:2024-01-13|1"},
		{"A title\n2024-01-13,1", Options{}, "column 1|column 2 2:2024-01-13|1"},
		{",Roof,,Yard,\ntime,in,out,in,out\n2024-01-13,1,2,3,4", Options{}, "time|Roof in|Roof out|Yard in|Yard out 3:2024-01-13|1|2|3|4"},
		{"time,\"two\nlines\"\n2024-01-13,1", Options{}, "time|two lines 3:2024-01-13|1"},
		{"time,kW\n2024-01-1x,1\n2024-01-14,2\n2024-01-15,3", Options{}, "time|kW 2:2024-01-1x|1 3:2024-01-14|2 4:2024-01-15|3"},
		{"a,b\nc,d\n1,2", Options{HeaderLine: new(1)}, "a|b 2:c|d 3:1|2"},
		{"a,b\nc,d", Options{HeaderLine: new(0)}, "column 1|column 2 1:a|b 2:c|d"},
		{"[\n{\"t\": 1705136400, \"a\": {\"b\": 1.234}},\n{\"c\": \"x\", \"t\": 1705140000}]", Options{}, "t|a.b|c 2:1705136400|1.2340 3:1705140000||x"},
		{`[{"t": 1705136400, "a": 1.5e2, "b": 1.0E7}]`, Options{}, "t|a|b 1:1705136400|1.5e2|1.0E7"},
		{"[{\"t\": 1705136400}, /* a\nb */ {\"t\": 1705140000}, /* c */ {\"t\": 1705143600},\n]", Options{}, "t 1:1705136400 2:1705140000 2:1705143600"},
		{`{"columns": ["t", "kW"], "data": [[1705136400, 1]]}`, Options{}, "t|kW 1:1705136400|1"},
		{book("", notes, readings), Options{}, "column 1|Zeit|kWh 4:|2024-01-13 00:15:00|1.2340 6:|2024-01-13 12:00:00|2"},
		{gzipped(book("", `<row><c s="1"><v>45304</v></c><c><v>1</v></c></row>`)), Options{}, "column 1|column 2 1:2024-01-13 00:00:00|1"},
		{zipped("a.xlsx", book("", `<row><c s="1"><v>45304</v></c><c s="3"><v>1.5</v></c></row>`)), Options{}, "column 1|column 2 1:2024-01-13 00:00:00|36:00:00"},
		{book(`<workbookPr date1904="1"/>`, readings, readings), Options{Sheet: "s1"}, "column 1|Zeit|kWh 4:|2028-01-14 00:15:00|1.2340 6:|2028-01-14 12:00:00|2"},
	} {
		got, err := Parse(c.content, c.opts)
		if err != nil {
			t.Errorf("%q: %v", c.content, err)
		} else if show(got) != c.want {
			t.Errorf("%q:\n got %s\nwant %s", c.content, show(got), c.want)
		}
	}
}

func TestAWorkbookFromAnotherProgram(t *testing.T) {
	got, err := Parse(must(ReadFile("testdata/made-up-prices.xlsx")), Options{})
	if err != nil || got.Len() != 60 || !strings.HasPrefix(show(got), "Time|Price (EUR/MWh) 2:2024-01-13 00:00:00|-100 3:2024-01-13 01:00:00|-2.6") {
		t.Errorf("got %s, %v", show(got), err)
	}
}

func TestFaultsAndLimits(t *testing.T) {
	zeros := strings.Repeat("0", 2*alwaysUnpacked)
	for _, c := range [][2]string{
		{" \n", "empty"},
		{"time,kW\n", "no rows"},
		{"time,kW\n\"2024-01-13,1\n2024-01-14,2\n", "line 2 opens a quote"},
		{"[{\"a\": 1},\n{\"a\" 2}]", "line 2: the JSON is faulty"},
		{"<html>", "web page"},
		{"\xd0\xcf\x11\xe0", "save it as xlsx"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\x0d\x00\x00\x00\x01", "binary"},
		{"PK\x03\x04cut short", "damaged"},
		{zipped("a", "1", "b", "2"), "holds 2 files"},
		{book("", readings, readings), `several sheets: "S0", "S1"`},
		{book("", `<row><c r="XFD1"><v>1</v></c></row>`), "more than 2000 columns"},
		{book("", zeros), "unpacks to more than"},
		{gzipped(zeros), "unpacks to more than"},
		{strings.Repeat("[", 1<<20), "nested more than 32"},
		{strings.Repeat("\n", MaxRows+1) + "1,2", "more than 5000000 rows"},
		{strings.Repeat("a,", MaxColumns-1) + strings.Repeat("\n1,2", 1+MaxCells/MaxColumns), "more than 40000000 cells"},
		{strings.Repeat("1,", MaxColumns+1), "more than 2000 columns"},
	} {
		if _, err := Parse(c[0], Options{}); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %s", err, c[1])
		}
	}
}

func TestAFilePastTheLimitIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxBytes+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path); !errors.Is(err, errTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestFind(t *testing.T) {
	table := must(Parse("time,Dänemark 1 [€/MWh],Dänemark 10 [€/MWh],price,price net,7\n2024-01-13,1,2,3,4,5", Options{}))
	for name, want := range map[string]int{"DA\u0308NEMARK 1": 1, "Price": 3, "price_net": 4, "net": 4, "3": 2, "column 2": 1, "7": 5, "data[].price": 3, "Dänemark": -1, "9": -1} {
		if got, err := table.Find("column", name); err != nil && want >= 0 || err == nil && got != want {
			t.Errorf("%q is column %d, %v; want %d", name, got, err, want)
		}
	}
}

func TestTheDecimalMarkFollowsTheEvidence(t *testing.T) {
	for content, want := range map[string]float64{
		"a;b\n1.234;x\n2,5;y":     1234,
		"a;b\n1.234;x\n2.5;y":     1.234,
		"a;b\n1.234;2,5":          1234,
		"a;b\n1,234;x":            1.234,
		"a,b\n1.234,x":            1.234,
		"a,b\n\"1,234\",0.5":      1234,
		"a;b\n1.234;x\n1.234.567": 1234,
	} {
		if got, err := must(Parse(content, Options{})).Numbers(0); err != nil || got.Values[0] != want {
			t.Errorf("%q: got %v, %v", content, got.Values, err)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(readings)
	f.Add(notes)
	f.Fuzz(func(t *testing.T, rows string) {
		if table, err := Parse(book("", rows), Options{}); err == nil && show(table) == "" {
			t.Error("a table without columns")
		}
	})
}
