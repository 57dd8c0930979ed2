package preview

import (
	"fmt"
	"math"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
)

const (
	plotWidth  = 64
	plotHeight = 6
)

var eighths = []rune(" ▁▂▃▄▅▆▇█")

// plot draws the mean of each stretch of a series as a bar. A stretch without data stays blank.
func plot(s series.Series, zone *time.Location) string {
	from, to := s.Span()
	at := func(column int) time.Time {
		return time.Unix(from.Unix()+(to.Unix()-from.Unix())*int64(column)/plotWidth, 0)
	}
	means := make([]float64, plotWidth)
	low, high := math.Inf(1), math.Inf(-1)
	for i := range means {
		var sum, seconds float64
		for in := range s.Between(at(i), time.Unix(max(at(i+1).Unix(), at(i).Unix()+1), 0)).All() {
			length := in.End.Sub(in.Start).Seconds()
			sum, seconds = sum+in.Value*length, seconds+length
		}
		means[i] = sum / seconds
		if seconds > 0 {
			low, high = min(low, means[i]), max(high, means[i])
		}
	}
	var b strings.Builder
	for row := plotHeight - 1; row >= 0; row-- {
		label := map[int]string{0: fmt.Sprintf("%.4g", low), plotHeight - 1: fmt.Sprintf("%.4g", high)}[row]
		bars := make([]rune, plotWidth)
		for i, mean := range means {
			height := 0
			if !math.IsNaN(mean) {
				// The floor on the range keeps rounding errors in a constant series from showing.
				height = 1 + int(math.Round((mean-low)/max(high-low, 1e-9*math.Abs(high), 1e-300)*(8*plotHeight-1)))
			}
			bars[i] = eighths[min(max(height-8*row, 0), 8)]
		}
		fmt.Fprintf(&b, "%9s │%s\n", label, strings.TrimRight(string(bars), " "))
	}
	first := from.In(zone).Format(stampLayout)
	fmt.Fprintf(&b, "%11s%s%*s\n", "", first, plotWidth-len(first), to.In(zone).Format(stampLayout))
	return b.String()
}
