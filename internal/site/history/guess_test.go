package history

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var tuesday = time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)

func stayOf(arrival time.Time, hours, kWh float64) Stay {
	return Stay{Arrival: arrival, Departure: arrival.Add(time.Duration(hours * float64(time.Hour))), EnergyKWh: kWh}
}

func TestThePriorAgreesWithDraws(t *testing.T) {
	var h Stays
	g := h.Guess(&Stay{Arrival: tuesday, EnergyKWh: 10}, tuesday.Add(4*time.Hour), Estimate{Hours: 6, EnergyKWh: 20}, time.UTC)
	random := rand.New(rand.NewPCG(1, 2))
	var count, longer, sum, squares float64
	for range 400_000 {
		if hours, kWh := 6*math.Exp(0.8*random.NormFloat64()), 12*math.Exp(0.8*random.NormFloat64()); hours > 4 && kWh > 10 {
			count, sum, squares = count+1, sum+kWh-10, squares+square(kWh-10)
			if hours > 9 {
				longer++
			}
		}
	}
	mean, deviation := g.RemainingKWh()
	if math.Abs(mean-sum/count) > 0.15 || math.Abs(deviation-math.Sqrt(squares/count-square(sum/count))) > 0.3 {
		t.Errorf("the car still wants %.2f ± %.2f kWh, and in the draws %.2f", mean, deviation, sum/count)
	}
	if chance := g.ChanceOfStaying(9); math.Abs(chance-longer/count) > 0.005 || math.Abs(g.Hours(chance)-9) > 0.01 {
		t.Errorf("it stays 9 hours with the chance %.3f, and in the draws %.3f", chance, longer/count)
	}
}

func TestAGuessFollowsTheStaysThatBeganAlikeAndAreNotRuledOut(t *testing.T) {
	var h Stays
	for week := 1; week <= 3; week++ {
		morning := tuesday.AddDate(0, 0, -7*week)
		h.Past = append(h.Past, stayOf(morning, 2, 5), stayOf(morning.Add(24*time.Hour), 2, 5), stayOf(morning.Add(48*time.Hour), 8, 30), stayOf(morning.Add(11*time.Hour), 12, 40))
	}
	for _, test := range []struct {
		car                Stay
		stayed             time.Duration
		wantHours, wantKWh float64
	}{
		{Stay{Arrival: tuesday}, 0, 2, 5},
		{Stay{Arrival: tuesday}, 3 * time.Hour, 8, 30},
		{Stay{Arrival: tuesday, EnergyKWh: 6}, time.Hour, 8, 30},
		{Stay{Arrival: tuesday.Add(11 * time.Hour)}, 0, 12, 40},
	} {
		g := h.Guess(&test.car, test.car.Arrival.Add(test.stayed), Estimate{Hours: 6, EnergyKWh: 20}, time.UTC)
		if math.Abs(g.Hours(0.5)-test.wantHours) > 0.01 || math.Abs(g.EnergyKWh(0.5)-test.wantKWh) > 0.01 {
			t.Errorf("%+v after %s: the medians are %.2f hours and %.2f kWh", test.car, test.stayed, g.Hours(0.5), g.EnergyKWh(0.5))
		}
	}
}

func TestAGuessIsANumberHoweverOddTheCar(t *testing.T) {
	var h Stays
	for _, estimate := range []Estimate{{}, {1e-9, 1e-9}, {1e6, 1e4}} {
		for _, kWh := range []float64{0, 1e9} {
			g := h.Guess(&Stay{Arrival: tuesday, EnergyKWh: kWh, Estimate: estimate}, tuesday.AddDate(3, 0, 0), Estimate{Hours: 1e-3, EnergyKWh: 1e-3}, time.UTC)
			mean, deviation := g.RemainingKWh()
			if all := mean + deviation + g.Hours(0.5) + g.EnergyKWh(0.5) + g.ChanceOfStaying(1e5); math.IsNaN(all) || math.IsInf(all, 0) {
				t.Errorf("%+v with %g kWh: the guess is %+v", estimate, kWh, g)
			}
		}
	}
}

func TestAgentsInALineEndWithOneBoundedSampleThoughMessagesAreLost(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	agents := make([]Stays, 6)
	for i := 1; i < len(agents); i++ {
		for range 400 {
			agents[i].Past = append(agents[i].Past, stayOf(tuesday.Add(-time.Duration(random.IntN(35*24*60))*time.Minute), 1+9*random.Float64(), 40*random.Float64()))
		}
	}
	for range 40 {
		for i := range agents {
			for _, j := range []int{i - 1, i + 1} {
				payload := agents[i].Offer(tuesday)
				for from, to := i, j; payload != nil && j >= 0 && j < len(agents) && random.Float64() > 0.3; from, to = to, from {
					payload = agents[to].Sample.Receive(tuesday, payload)
				}
			}
		}
	}
	for i := range agents {
		stays := agents[i].Sample.stays
		tooOld := slices.ContainsFunc(stays, func(s sampled) bool { return tuesday.Sub(s.arrivedAt()) > keepFor })
		if len(stays) != MaxSampled || tooOld || !slices.Equal(stays, agents[0].Sample.stays) {
			t.Errorf("agent %d has %d stays, with the digest %x", i, len(stays), agents[i].Sample.digest())
		}
	}
}

func FuzzSample(f *testing.F) {
	h := Stays{Past: []Stay{stayOf(tuesday.Add(-time.Hour), 0.5, 3)}}
	f.Add(h.Offer(tuesday))
	f.Add(h.Sample.Receive(tuesday, new(Sample).header()))
	f.Fuzz(func(t *testing.T, payload []byte) {
		var h Stays
		h.Sample.Receive(tuesday, payload)
		mean, _ := h.Guess(&Stay{Arrival: tuesday}, tuesday, Estimate{Hours: 6, EnergyKWh: 20}, time.UTC).RemainingKWh()
		if len(h.Sample.stays) > MaxSampled || !(mean >= 0) {
			t.Errorf("%d stays, and a mean of %g kWh", len(h.Sample.stays), mean)
		}
	})
}
