package series

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

const seconds = 400

// random returns a series with gaps, and its naive twin: a value for each second, or NaN.
func random(r *rand.Rand) (Series, []float64) {
	var b Builder
	twin := slices.Repeat([]float64{math.NaN()}, seconds)
	for at := r.Int64N(20); at < seconds-40; at += r.Int64N(2) * r.Int64N(2) * r.Int64N(20) {
		length, value := 1+r.Int64N(30), r.NormFloat64()
		_ = b.Add(instant(at), instant(at+length), value)
		for range length {
			twin[at], at = value, at+1
		}
	}
	return b.Series(), twin
}

func naiveMean(twin []float64) (sum float64) {
	for _, v := range twin {
		sum += v
	}
	return sum / float64(len(twin))
}

func agrees(got float64, ok bool, want float64) bool {
	return ok != math.IsNaN(want) && (!ok || math.Abs(got-want) < 1e-12)
}

func TestOperationsAgreeWithANaiveTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		a, twinA := random(r)
		b, twinB := random(r)
		from := r.Int64N(seconds - 60)
		to := from + 1 + r.Int64N(59)
		if got, ok := a.Mean(instant(from), instant(to)); !agrees(got, ok, naiveMean(twinA[from:to])) {
			t.Fatalf("the mean from %d to %d is %g, %v", from, to, got, ok)
		}
		merged, cut, resampled := a.Merge(b), a.Between(instant(from), instant(to)), a.Resample(instant(-20), 10*time.Second)
		without := a.Without(b)
		for s := range int64(seconds) {
			wantMerged, wantCut, wantWithout := twinB[s], math.NaN(), math.NaN()
			if math.IsNaN(wantMerged) {
				wantMerged, wantWithout = twinA[s], twinA[s]
			}
			if from <= s && s < to {
				wantCut = twinA[s]
			}
			for i, want := range []float64{wantMerged, wantCut, wantWithout, naiveMean(twinA[s/10*10:][:10])} {
				if got, ok := []Series{merged, cut, without, resampled}[i].At(instant(s)); !agrees(got, ok, want) {
					t.Fatalf("operation %d gives %g, %v at second %d, want %g", i, got, ok, s, want)
				}
			}
		}
		var back Series
		if raw, err := json.Marshal(a); err != nil || json.Unmarshal(raw, &back) != nil || !back.Equal(a) {
			t.Fatalf("the JSON form loses something: %s, %v", raw, err)
		}
	}
}

func TestBadIntervalsAreRefused(t *testing.T) {
	for _, bad := range []Interval{{instant(5), instant(20), 1}, {instant(10), instant(10), 1}, {instant(10), instant(20), math.NaN()}} {
		var b Builder
		if b.Add(instant(0), instant(10), 1) != nil || b.Add(bad.Start, bad.End, bad.Value) == nil {
			t.Errorf("%v was taken", bad)
		}
	}
	for _, text := range []string{`{"version": 2}`, `{"version": 1, "runs": [{"stepSeconds": 0, "values": [1]}]}`} {
		if json.Unmarshal([]byte(text), new(Series)) == nil {
			t.Errorf("%s was taken", text)
		}
	}
}

func TestAtMostAveragesOverTheShortestStepThatFits(t *testing.T) {
	s, _ := Regular(instant(0), time.Minute, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
	if got := s.AtMost(9).Values(); !slices.Equal(got, []float64{3, 8}) || !s.AtMost(10).Equal(s) || s.Last(2*time.Minute).Len() != 2 {
		t.Errorf("got %v", got)
	}
}

// clockHours returns hourly values that spell the local day and hour: 2702 is the 27th at 02:00, and 2702.5 its repeat.
func clockHours(from time.Time, days int) Series {
	var values []float64
	for t := from; t.Before(from.AddDate(0, 0, days)); t = t.Add(time.Hour) {
		v := float64(100*t.Day() + t.Hour())
		if slices.Contains(values, v) {
			v += 0.5
		}
		values = append(values, v)
	}
	s, _ := Regular(from, time.Hour, values...)
	return s
}

func TestScenariosFollowTheLocalClock(t *testing.T) {
	berlin, _ := timeutil.LoadZone("Europe/Berlin")
	day := func(month time.Month, d, hour int) time.Time { return time.Date(2024, month, d, hour, 0, 0, 0, berlin) }
	autumn, spring := clockHours(day(10, 25, 0), 3), clockHours(day(3, 29, 0), 3)
	for name, c := range map[string]struct {
		data      Series
		start     time.Time
		published bool
		want      [][]float64
	}{
		"a day of 25 hours":          {autumn, day(10, 27, 1), false, [][]float64{{2601, 2602, 2602, 2603}, {2501, 2502, 2502, 2503}}},
		"each of its hours is known": {autumn, day(10, 27, 1), true, [][]float64{{2701, 2702, 2702.5, 2703}}},
		"the day after it":           {autumn, day(10, 28, 1), false, [][]float64{{2701, 2702, 2703, 2704}, {2601, 2602, 2603, 2604}}},
		"partly published":           {autumn, day(10, 27, 22), true, [][]float64{{2722, 2723, 2700, 2701}, {2722, 2723, 2600, 2601}}},
		"after a day of 23 hours":    {spring, day(4, 1, 1), false, [][]float64{{3101, 3103, 3103, 3104}, {3001, 3002, 3003, 3004}}},
	} {
		h := Horizon{Start: c.start, Slot: time.Hour, Slots: 4, Zone: berlin}
		got, err := c.data.Scenarios(h, 2, c.published)
		if err != nil || !slices.EqualFunc(got, c.want, slices.Equal) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		if last := c.data.Outlook(h, 2, c.published)[3]; len(last) != len(c.want) || last[0] != c.want[0][3] {
			t.Errorf("%s: the outlook ends in %v", name, last)
		}
	}

	late := Horizon{Start: day(10, 29, 0), Slot: 15 * time.Minute, Slots: 4, Zone: berlin}
	_, err := autumn.Scenarios(late, 2, false)
	if gap, ok := errors.AsType[*GapError](err); !ok || gap.DaysBefore != 1 || !gap.Missing.Equal(day(10, 28, 0)) {
		t.Errorf("got %v", err)
	}
	if draws := autumn.Outlook(late, 2, false)[3]; !slices.Equal(draws, Draws{2700}) {
		t.Errorf("a live site plans with %v", draws)
	}
}

func TestAtRisk(t *testing.T) {
	var draws Draws
	for v := 20.0; v > 0; v-- {
		draws = append(draws, v)
	}
	for risk, want := range map[float64]float64{0: 20, 0.05: 19, 0.049: 20, 0.5: 10, 0.999: 1} {
		if got, _ := draws.AtRisk(risk); got != want {
			t.Errorf("at risk %g: got %g, want %g", risk, got, want)
		}
	}
}
