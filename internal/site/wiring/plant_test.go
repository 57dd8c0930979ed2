package wiring_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

func TestThePartsOfAnExportLimitFitIt(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		plants := make([]*wiring.Plant, 1+r.IntN(5))
		for k := range plants {
			kind := r.IntN(5)
			plants[k] = &wiring.Plant{MaxKW: 1 + 99*r.Float64(), Battery: kind < 2, Traits: device.InverterTraits{MeasuredOnly: kind == 4, Reverts: kind%2 == 1}}
		}
		// The inner circuit has some of the plants.
		for circuit, below := range [][]*wiring.Plant{plants[:r.IntN(len(plants))], plants} {
			name, limitKW := string(rune('a'+circuit)), 200*r.Float64()
			err := wiring.ShareExport(name, limitKW, below)
			var measuredKW, fixedKW, parts float64
			for _, p := range below {
				if p.Traits.MeasuredOnly {
					measuredKW += p.MaxKW
				}
				fixedKW += p.FixedKW()
				if n := len(p.Exports); n > 0 && p.Exports[n-1].Circuit == name {
					parts += p.Exports[n-1].Part
				}
			}
			if errors.Is(err, wiring.ErrUncurtailable) != (measuredKW > limitKW) || (err == nil && (fixedKW > limitKW+1e-9 || parts > 1+1e-9)) {
				t.Fatalf("a limit of %g kW, with %g kW only measured, has fixed parts of %g kW and parts of %g: %v", limitKW, measuredKW, fixedKW, parts, err)
			}
		}
	}
}
