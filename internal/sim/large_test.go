package sim_test

import (
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	core "gamenet.dev/gamenet/internal/site"
)

const largeCircuit = `price: {mean: 0.3}, circuits: [{name: c, limitA: 200}]`

var largeSite = slices.Repeat([]string{singlePhase32}, 40)

// The first agent is the root of the tree that the roster's routine entries follow.
func TestALargeSiteStartsWithoutTheRootOfItsTree(t *testing.T) {
	s := newColdSite(t, nine.Add(-2*time.Minute), largeCircuit, largeSite...)
	for i := 1; i < len(largeSite); i++ {
		s.Start(i, core.Memory{})
	}
	s.RunUntil(nine.Add(5 * time.Second))
	s.Plug(7, s.car(7.36, time.Hour))
	s.Run(30 * time.Second)
	// Each agent that is unheard of would take 32 A off the 200.
	s.wantLimit(7, 32)
}

func TestALargeSiteHasConfigsOfBothVersions(t *testing.T) {
	_, configs := compileSite(t, largeCircuit, largeSite...)
	for version, marshal := range map[int]func() ([]byte, error){1: configs[3].MarshalVersion1, 2: configs[3].Marshal} {
		data, err := marshal()
		if err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Parse(data)
		if err != nil {
			t.Fatal(err)
		}
		if links := cfg.Site.Seat.TreeLinks; (len(links) > 0) != (version == 2) {
			t.Errorf("version %d has the tree's links %v", version, links)
		}
	}
}
