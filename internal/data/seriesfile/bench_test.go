//go:build unix

package seriesfile

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// processorTime is steadier than the clock on a busy machine.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkRead reads made-up 5-minute values. B/op is all that one read allocates, so with the
// file itself, file-MB, it bounds the memory that a read needs.
func BenchmarkRead(b *testing.B) {
	zone, _ := timeutil.LoadZone(berlin.TimeZone)
	for _, layout := range []struct {
		name, head, tail string
		row              func(t time.Time, v float64) string
	}{
		{name: "iso", head: "time,EUR/MWh\n", row: func(t time.Time, v float64) string {
			return fmt.Sprintf("%s,%.2f\n", t.Format(time.RFC3339), v)
		}},
		{name: "local-ranges", head: "von;bis;€/MWh\n", row: func(t time.Time, v float64) string {
			const local = "02.01.2006 15:04;"
			return t.Format(local) + t.Add(5*time.Minute).Format(local) + strings.Replace(fmt.Sprintf("%.2f\r\n", v), ".", ",", 1)
		}},
		{name: "json", head: `{"data": [`, tail: "{}]}", row: func(t time.Time, v float64) string {
			return fmt.Sprintf(`{"time":%d,"price":%.2f},`, t.Unix(), v)
		}},
	} {
		for _, years := range []int{1, 10} {
			b.Run(fmt.Sprintf("%s/years=%d", layout.name, years), func(b *testing.B) {
				var file strings.Builder
				file.WriteString(layout.head)
				start, rows := time.Date(2015, 1, 1, 0, 0, 0, 0, zone), 0
				for t := start; t.Before(start.AddDate(years, 0, 0)); t, rows = t.Add(5*time.Minute), rows+1 {
					file.WriteString(layout.row(t, 80+100*math.Sin(float64(rows)/45)))
				}
				content := file.String() + layout.tail
				runtime.GC()
				b.ReportAllocs()
				began := processorTime(b)
				for b.Loop() {
					if f, err := Read(content, berlin); err != nil || f.Series.Len() != rows {
						b.Fatal(err)
					}
				}
				b.ReportMetric((processorTime(b)-began).Seconds()/float64(b.N), "cpu-s/op")
				b.ReportMetric(float64(len(content))/1e6, "file-MB")
			})
		}
	}
}
