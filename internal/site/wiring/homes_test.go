package wiring_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

func randomSite(rng *rand.Rand) *wiring.Site {
	site := &wiring.Site{}
	for range 1 + rng.IntN(5) {
		site.Rails = append(site.Rails, wiring.Rail{Phase: rng.IntN(4), Limit: float64(rng.IntN(100)), WorstLoad: 20 * rng.Float64()})
	}
	for range 1 + rng.IntN(20) {
		o := wiring.Outlet{MaxA: 6 + 26*rng.Float64(), Volts: 230, NeverPause: rng.IntN(8) == 0, Traits: device.Traits{Expires: rng.IntN(8) > 0, StepA: []float64{0.1, 1}[rng.IntN(2)]}}
		for _, k := range rng.Perm(3)[:1+rng.IntN(3)] {
			o.Phases = append(o.Phases, k+1)
		}
		for r := range site.Rails {
			if rng.IntN(3) > 0 && o.Load(&site.Rails[r], len(o.Phases)) > 0 {
				o.Rails = append(o.Rails, r)
			}
		}
		site.Outlets = append(site.Outlets, o)
	}
	return site
}

// turns returns how many periods pass before the shares repeat.
func turns(site *wiring.Site, homes *wiring.Homes) (most int) {
	for i := range site.Outlets {
		for r := range site.Rails {
			most = max(most, len(homes.Of(i, r)))
		}
	}
	return most
}

func TestHomesSumToOneAndCarryTheFallbacks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 2000 {
		site := randomSite(rng)
		homes, err := site.Homes()
		if err != nil {
			t.Fatal(err)
		}
		for turn := range turns(site, homes) {
			for r := range site.Rails {
				var sum wiring.Share
				for i, o := range site.Outlets {
					shares := homes.Of(i, r)
					share, rail := shares[turn%len(shares)], &site.Rails[r]
					sum += share
					if slices.Contains(o.Rails, r) && o.Round(share.Of(rail.Lowest())/o.Load(rail, len(o.Phases))) < homes.FallbackA[i] {
						t.Fatalf("site %d: outlet %d falls back on %g A, which its share of rail %d does not carry", n, i, homes.FallbackA[i], r)
					}
				}
				if sum > wiring.Whole || (sum > 0 && sum < wiring.Whole-wiring.Whole>>20) {
					t.Fatalf("site %d: the shares of rail %d sum to %g", n, r, sum.Of(1))
				}
			}
		}
	}
}

func line(limitA float64, chargers int) *wiring.Site {
	outlet := wiring.Outlet{MaxA: 16, Volts: 230, Phases: []int{1}, Rails: []int{0}, Traits: device.Traits{Expires: true, StepA: 0.1}}
	return &wiring.Site{Rails: []wiring.Rail{{Phase: 1, Limit: limitA}}, Outlets: slices.Repeat([]wiring.Outlet{outlet}, chargers)}
}

func TestEveryChargerHasATurn(t *testing.T) {
	site := line(19, 7)
	homes, err := site.Homes()
	if err != nil || turns(site, homes) != 3 {
		t.Fatalf("seven chargers on room for three: %v, %v", homes, err)
	}
	for i := range 7 {
		if best := slices.Max(homes.Of(i, 0)).Of(19); best < device.MinimumA || homes.FallbackA[i] != 0 {
			t.Errorf("charger %d has at most %g A, and falls back on %g A", i, best, homes.FallbackA[i])
		}
	}
}

func TestFallbacksChosenByHandMustFit(t *testing.T) {
	site := line(20, 3)
	site.Outlets[0].FallbackA = new(8.0)
	if homes, err := site.Homes(); err != nil || !slices.Equal(homes.FallbackA, []float64{8, 6, 6}) {
		t.Errorf("got %v, %v", homes, err)
	}
	site.Outlets[2].FallbackA = new(13.0)
	_, err := site.Homes()
	if overload, ok := errors.AsType[*wiring.FallbackError](err); !ok || overload.Outlet != 2 {
		t.Errorf("got %v", err)
	}
}
