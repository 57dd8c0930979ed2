package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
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

const ampleCircuit = `price: {mean: 0.3}, circuits: [{name: c, limitA: 2000}]`

func TestALargeSiteAtRestSendsFewHeartbeats(t *testing.T) {
	s := newSite(t, ampleCircuit, largeSite...)
	for i := range largeSite {
		s.Plug(i, hungry(s))
	}
	s.Run(time.Minute)
	before := s.ShareMessages()
	s.Run(10 * time.Minute)
	// For each agent there are at most three edges, with a heartbeat and its answer every 6 s.
	if count := (s.ShareMessages() - before) / len(largeSite); count > 3*2*100 {
		t.Errorf("each agent sent %d messages in 10 minutes", count)
	}
}

// A dead agent's charger keeps its limit, so the others must miss the agent in time to make room.
func TestADropFitsSoonAfterAnAgentDiesWhoseNeighboursAreOnOtherPhases(t *testing.T) {
	const circuit = `price: {mean: 0.3}, circuits: [{name: c, limitA: 100, worstLoadA: 90, ` + otherLoadMeter + `}]`
	var chargers []string
	for i := range 42 {
		chargers = append(chargers, fmt.Sprintf("maxKW: 7.36, phases: 1, wiring: [L%d]", 1+i%3))
	}
	_, configs := compileSite(t, circuit, chargers...)
	dead := slices.IndexFunc(configs, func(cfg config.Agent) bool {
		seat := cfg.Site.Seat
		return len(seat.TreeLinks) == 1 && !slices.ContainsFunc(seat.Peers, func(j int) bool { return j%3 == seat.Index%3 })
	})
	seat := configs[dead].Site.Seat
	for _, c := range []struct {
		stopped   []int
		dropAfter time.Duration
	}{
		{[]int{dead}, 0},
		{[]int{dead, seat.Peers[seat.TreeLinks[0]]}, 13 * time.Second},
	} {
		// The deaths fall at different times between two heartbeats.
		for late := time.Duration(0); late < 30*time.Second; late += 7 * time.Second {
			s := newSite(t, circuit, chargers...)
			for k := range 3 {
				s.Plug((dead+3*k)%len(chargers), hungry(s))
			}
			s.Run(time.Minute + late)
			s.wantLimit(dead, 32)
			for _, i := range c.stopped {
				s.Stop(i)
			}
			s.Run(c.dropAfter)
			s.SetLoad("c", 0, device.Amps{50, 50, 50})
			s.Run(20 * time.Second)
			if sheds := s.Report().Sheds; len(sheds) != 1 || sheds[0] > 5*time.Second {
				t.Errorf("with agents %v dead, %s late, the limits fit again after %v", c.stopped, late, sheds)
			}
		}
	}
}
