package table

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// allocatedMB returns all that f allocates, which bounds the memory that it needs.
func allocatedMB(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return (after.TotalAlloc - before.TotalAlloc) / 1e6
}

func TestAShortFilePastALimitIsRefusedInLittleMemory(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	// varied repeats a text in which # is now and then another digit, so that it packs like data.
	varied := func(text string, times int) string {
		var b strings.Builder
		for range times / 50 {
			b.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(r.IntN(1000))) + strings.Repeat(strings.ReplaceAll(text, "#", "1"), r.IntN(100)))
		}
		return b.String()
	}
	const many = MaxRows * 11 / 10
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	sharing := zipped(workbookPart, `<workbook><sheets><sheet name="S" id="r"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="r" Target="s.xml"/></Relationships>`,
		"xl/sharedStrings.xml", "<sst><si><t>"+strings.Repeat("a", 30_000)+"</t></si></sst>",
		"xl/s.xml", strings.Repeat(`<row><c t="s"><v>0</v></c></row>`, 10_000))
	for name, c := range map[string]struct {
		content, want string
		mostMB        uint64
	}{
		"rows":           {gzipped(varied("#,2\n", many)), "5000000 rows", 10},
		"rows in a zip":  {zipped("a.csv", varied("#,2\r", many)), "5000000 rows", 10},
		"rows in UTF-16": {gzipped(must(utf16.String(varied("#\n", many)))), "5000000 rows", 10},
		"columns":        {gzipped(varied("#,", many)), "2000 columns", 10},
		"cells":          {gzipped(strings.Repeat("a,", 1000) + varied("\n#,2", many/2)), "40000000 cells", 10},
		"JSON":           {gzipped("[" + varied("[#],", many)), "5000000 rows", 10},
		"XML":            {gzipped(varied("<a#>", many)), "XML", 10},
		"bytes":          {gzipped(strings.Repeat("0", 2*alwaysUnpacked)), "unpacks to more", 10},
		"far cells":      {book("", strings.Repeat(`<row><c r="BXX1"><v>1</v></c></row>`, 21_000)), "40000000 cells", 50},
		"one long tag":   {book("", "<row"+strings.Repeat(` a=""`, 3_000_000)+"/>"), "more than 2 MiB", 200},
		"shared strings": {sharing, "more than 256 MiB", 250},
	} {
		var err error
		mb := allocatedMB(func() { _, err = Parse(c.content, Options{}) })
		if err == nil || !strings.Contains(err.Error(), c.want) || mb > c.mostMB {
			t.Errorf("%s: %d MB for %v", name, mb, err)
		}
	}
}

func TestWhatIsWithinTheLimitsSurvivesPacking(t *testing.T) {
	for name, content := range map[string]string{
		"quoted separators": "t,v\n" + strings.Repeat("2024-01-13,\""+strings.Repeat("a,", MaxColumns)+"\n,\"\n", 40),
		"aligned":           strings.Repeat("2024-01-13"+strings.Repeat(" ", MaxColumns)+"1\n", 40),
		"JSON":              "[" + strings.Repeat(`{"t": 1705136400, "v": "[\"["},`, 4000) + "]",
	} {
		got, err := Parse(gzipped(content), Options{})
		if err != nil || show(got) != show(must(Parse(content, Options{}))) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAGridHoldsWhatItWasGiven(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	long := strings.Repeat("x", modestBytes/100)
	rows := make([][]string, 150)
	for i := range rows {
		rows[i] = make([]string, 1+r.IntN(40))
		for range r.IntN(40) {
			rows[i][r.IntN(len(rows[i]))] = fmt.Sprint(r.IntN(100))
		}
		rows[i][r.IntN(len(rows[i]))] = long // Together they need a second pass.
	}
	g, _, err := buildGrid(extent{}, func(b *gridBuilder) (err error) {
		for i := 0; i < len(rows) && err == nil; i++ {
			err = b.add(i, rows[i])
		}
		return err
	})
	if err != nil || g.Len() != len(rows) {
		t.Fatalf("%d rows, %v", g.Len(), err)
	}
	for i, row := range rows {
		for k, want := range append(row, "") {
			if g.Cell(i, k) != want {
				t.Fatalf("row %d differs in column %d", i, k)
			}
		}
	}
}
