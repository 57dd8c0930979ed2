package pages

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// The paths of a chart are drawn in a box of this size, which the browser stretches. Labels stand outside it, and keep their size.
const boxWidth, boxHeight = 1000, 100

// chart shows values over time.
type chart struct {
	// Label describes it for those who cannot see it, and Size is its class.
	Label, Size string
	Paths       []chartPath
	// X and Y are the ticks.
	X, Y []tick

	from, to  time.Time
	low, high float64
}

type chartPath struct{ Class, D string }

// tick is a label, at a percentage from the left or from the top.
type tick struct{ At, Text string }

// step is a value that holds for a span.
type step struct {
	from, to time.Time
	value    float64
}

// newChart makes a chart whose axis reaches round numbers beyond 0 and all the steps. label writes such a number.
func newChart(from, to time.Time, label func(float64) string, all ...[]step) *chart {
	c := &chart{from: from, to: to}
	for _, steps := range all {
		for _, s := range steps {
			c.low, c.high = min(c.low, s.value), max(c.high, s.value)
		}
	}
	if c.high == c.low {
		c.high = 1
	}
	gap := roundUp((c.high - c.low) / 3)
	first, last := math.Floor(c.low/gap), math.Ceil(c.high/gap)
	c.low, c.high = first*gap, last*gap
	for n := range int(last-first) + 1 {
		value := (first + float64(n)) * gap
		c.Y = append(c.Y, tick{percent(c.y(value) / boxHeight), label(value)})
	}
	return c
}

// roundUp returns the least of 1, 2, 3, 4, 5, 10 and so on that is at least v.
func roundUp(v float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(v)))
	for _, factor := range []float64{1, 2, 3, 4, 5} {
		if factor*power >= v {
			return factor * power
		}
	}
	return 10 * power
}

func percent(fraction float64) string { return fmt.Sprintf("%.2f%%", 100*min(1, max(0, fraction))) }

func (c *chart) x(t time.Time) float64 {
	return boxWidth * min(1, max(0, t.Sub(c.from).Seconds()/c.to.Sub(c.from).Seconds()))
}

func (c *chart) y(value float64) float64 { return boxHeight * (c.high - value) / (c.high - c.low) }

// markHours labels up to six full hours, on the clock of the chart's start.
func (c *chart) markHours() {
	span := c.to.Sub(c.from)
	every := 24
	for _, hours := range []int{12, 6, 4, 3, 2, 1} {
		if span <= time.Duration(6*hours+1)*time.Hour {
			every = hours
		}
	}
	first := time.Date(c.from.Year(), c.from.Month(), c.from.Day(), 0, 0, 0, 0, c.from.Location())
	for t := first; t.Before(c.to); t = t.Add(time.Hour) {
		// A label at the very edge would stick out.
		if at := c.x(t) / boxWidth; t.Hour()%every == 0 && at > 0.02 && at < 0.95 {
			c.X = append(c.X, tick{percent(at), t.Format("15:04")})
		}
	}
}

// line draws steps, with a gap wherever one does not begin at the end of the last.
func (c *chart) line(class string, steps []step) {
	var d strings.Builder
	for i, s := range steps {
		if i == 0 || !s.from.Equal(steps[i-1].to) {
			fmt.Fprintf(&d, "M%.1f %.1f", c.x(s.from), c.y(s.value))
		}
		fmt.Fprintf(&d, "V%.1fH%.1f", c.y(s.value), c.x(s.to))
	}
	c.Paths = append(c.Paths, chartPath{"line " + class, d.String()})
}

// area fills the space between steps and 0.
func (c *chart) area(class string, steps []step) {
	var d strings.Builder
	for i, s := range steps {
		if i == 0 || !s.from.Equal(steps[i-1].to) {
			fmt.Fprintf(&d, "M%.1f %.1f", c.x(s.from), c.y(0))
		}
		fmt.Fprintf(&d, "V%.1fH%.1f", c.y(s.value), c.x(s.to))
		if i == len(steps)-1 || !s.to.Equal(steps[i+1].from) {
			fmt.Fprintf(&d, "V%.1fZ", c.y(0))
		}
	}
	c.Paths = append(c.Paths, chartPath{"area " + class, d.String()})
}

// band returns the path that fills the box's height during each of the steps.
func (c *chart) band(steps ...step) string {
	var d strings.Builder
	for i := 0; i < len(steps); i++ {
		from := steps[i].from
		for i+1 < len(steps) && steps[i+1].from.Equal(steps[i].to) {
			i++
		}
		fmt.Fprintf(&d, "M%.0f 0H%.0fV%dH%.0[1]fZ", c.x(from), c.x(steps[i].to), boxHeight)
	}
	return d.String()
}

func (w words) powerChart(from, to time.Time, all ...[]step) *chart {
	return newChart(from, to, func(kW float64) string { return w.Number(kW, decimalsOf(kW)) + "\u00a0kW" }, all...)
}

func (w words) priceChart(from, to time.Time, prices []step) *chart {
	c := newChart(from, to, w.Price, prices)
	c.Label, c.Size, c.Y = w.T("Price of a kWh"), "low", []tick{c.Y[0], c.Y[len(c.Y)-1]}
	c.area("price", prices)
	c.line("price", prices)
	c.markHours()
	return c
}

func decimalsOf(v float64) int {
	if math.Abs(v-math.Round(v)) < 1e-6 {
		return 0
	}
	return 1
}
