package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/text"
)

// Axis maps values to places along one side of a figure.
type Axis struct {
	// Title names the unit.
	Title string
	Ticks []Tick
	// Named is an axis of names, which need more room than numbers and have no grid.
	Named bool

	low, high float64
	log       bool
}

// Tick is a label on an axis.
type Tick struct {
	// Text may be Whole cut short.
	Text, Whole string
	// Minor ticks are left out on a narrow screen.
	Minor bool

	place float64
}

// Across returns the tick's place in percent from the left.
func (t Tick) Across() float64 { return percent(t.place) }

// Down returns the tick's place in percent from the top.
func (t Tick) Down() float64 { return percent(1 - t.place) }

func (a *Axis) place(v float64) float64 {
	if a.log {
		v = math.Log10(v)
	}
	return (v - a.low) / (a.high - a.low)
}

func (a *Axis) tick(v float64, text string) {
	a.Ticks = append(a.Ticks, Tick{Text: text, Minor: len(a.Ticks)%2 == 1, place: a.place(v)})
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Linear returns an axis with round ends that holds 0 and all the values.
func Linear(title string, values ...float64) Axis {
	const mostSteps = 6
	a := Axis{Title: title}
	for _, v := range values {
		if math.Abs(v) < 1e100 {
			a.low, a.high = min(a.low, v), max(a.high, v)
		}
	}
	if a.high-a.low < 1e-12 {
		a.low, a.high = 0, 1
	}
	least := (a.high - a.low) / mostSteps
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= least {
			step *= factor
			break
		}
	}
	// The slack keeps rounding errors from adding a step.
	first, last := int(math.Floor(a.low/step+1e-6)), int(math.Ceil(a.high/step-1e-6))
	a.low, a.high = float64(first)*step, float64(last)*step
	for k := first; k <= last; k++ {
		a.tick(float64(k)*step, strconv.FormatFloat(float64(k)*step, 'g', 6, 64))
	}
	return a
}

// Logarithmic returns an axis of powers of ten that holds all the positive values.
func Logarithmic(title string, values ...float64) Axis {
	const mostSteps = 6
	a := Axis{Title: title, log: true, high: 1}
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !finite(v) || v <= 0 })
	if len(values) > 0 {
		a.low = math.Floor(math.Log10(slices.Min(values)))
		a.high = max(a.low+1, math.Ceil(math.Log10(slices.Max(values))))
	}
	for power := a.low; power <= a.high; power += math.Ceil((a.high - a.low) / mostSteps) {
		a.tick(math.Pow(10, power), strconv.FormatFloat(math.Pow(10, power), 'g', 4, 64))
	}
	return a
}

// At returns a time as a value on a Clock axis.
func At(t time.Time) float64 { return float64(t.Unix()) }

// Clock returns an axis of time, with ticks at round times on the clock of zone.
func Clock(from, to time.Time, zone *time.Location) Axis {
	const mostSteps, day = 10, 24 * 60
	from = from.In(cmp.Or(zone, time.UTC))
	place := from.Location().String()
	if len(place) > len("Europe/Amsterdam") { // More would not fit a phone.
		place = place[strings.LastIndex(place, "/")+1:]
	}
	a := Axis{Title: fmt.Sprintf("%s time, from %s", place, from.Format("Mon 2 Jan 2006")), low: At(from), high: max(At(to), At(from)+1)}
	least := int(math.Ceil(to.Sub(from).Minutes() / mostSteps))
	step := (least + day - 1) / day * day
	for _, minutes := range []int{1, 5, 15, 30, 60, 120, 180, 360, 720} {
		if minutes >= least {
			step = minutes
			break
		}
	}
	for minute := 0; ; minute += step {
		t := time.Date(from.Year(), from.Month(), from.Day(), 0, minute, 0, 0, from.Location())
		switch {
		case t.After(to):
			return a
		case t.Before(from), step < day && t.Hour()*60+t.Minute() != minute%day: // the clock skips that time
			continue
		case minute%day == 0:
			a.tick(At(t), t.Format("2 Jan"))
		default:
			a.tick(At(t), t.Format("15:04"))
		}
		// On a narrow screen the dates stay.
		a.Ticks[len(a.Ticks)-1].Minor = minute/step%2 == 1
	}
}

// Names returns an axis with a row for each name, the first at the top. Row k spans the values from k to k+1.
func Names(title string, names []string) Axis {
	a := Axis{Title: title, Named: true, low: float64(len(names))}
	for k, name := range names {
		name = text.Printable(name)
		a.Ticks = append(a.Ticks, Tick{Text: shorten(name), Whole: name, place: a.place(float64(k) + 0.5)})
	}
	return a
}

// Values returns an axis like Names that spells out the values, to about a thousandth of a's length.
func (a *Axis) Values(values []float64) Axis {
	decimals := 3 - int(math.Floor(math.Log10(max(a.high, -a.low))))
	texts := make([]string, len(values))
	for k, v := range values {
		texts[k] = strconv.FormatFloat(v, 'f', max(0, decimals), 64)
		if len(texts[k]) > len("-0.1234") {
			texts[k] = strconv.FormatFloat(v, 'g', 2, 64)
		}
	}
	return Names("", texts)
}

// shorten keeps both ends of a name, as numbered ones differ at the end.
func shorten(name string) string {
	const head, tail = 6, 6
	if r := []rune(name); len(r) > head+1+tail {
		return string(r[:head]) + "…" + string(r[len(r)-tail:])
	}
	return name
}
