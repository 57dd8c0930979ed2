package plot

import (
	"math"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func texts(a Axis) string {
	var texts []string
	for _, tick := range a.Ticks {
		texts = append(texts, tick.Text)
	}
	return strings.Join(texts, ", ")
}

func TestAxesHaveRoundTicks(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	spring := time.Date(2025, 3, 29, 23, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		axis Axis
		want string
	}{
		{Linear("", 0.3), "0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3"},
		{Linear("", -12, 47), "-20, -10, 0, 10, 20, 30, 40, 50"},
		{Linear("", 0, math.NaN(), math.Inf(1)), "0, 0.2, 0.4, 0.6, 0.8, 1"},
		{Logarithmic("", 0, 0.02, 3, math.Inf(1)), "0.01, 0.1, 1, 10"},
		{Clock(spring, spring.Add(6*time.Hour), berlin), "30 Mar, 01:00, 03:00, 04:00, 05:00, 06:00, 07:00"},
		{Clock(spring, spring.AddDate(0, 0, 40), berlin), "30 Mar, 3 Apr, 7 Apr, 11 Apr, 15 Apr, 19 Apr, 23 Apr, 27 Apr, 1 May, 5 May, 9 May"},
		{new(Linear("", 100)).Values([]float64{98.64, 0}), "98.6, 0.0"},
		{new(Linear("", -0.3)).Values([]float64{-0.17531, math.NaN()}), "-0.1753, NaN"},
		{new(Linear("", 2e9)).Values([]float64{1.23e9}), "1.2e+09"},
		{Names("", []string{"a\x1b", "underground-bay-17"}), `a\x1b, underg…bay-17`},
	} {
		if got := texts(c.axis); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestMarksLieWhereTheirValuesAre(t *testing.T) {
	f := &Figure{X: Linear("", 10), Y: Linear("", 50)}
	f.Boxes("", Blue, []Box{{0, 1, 0, 25}, {1, 2, 0, 25}, {2, 3, 0, 0}})
	f.Steps("", Blue, &f.Y, []float64{0, 2, 4, 10}, []float64{10, 10, 50})
	f.Limit("", 40)
	for k, want := range []string{"M0 1000H200V500H0Z", "M0 800L0 800L400 800L400 0L1000 0", "M0 200L1000 200"} {
		if got := f.Marks[k].Path; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
