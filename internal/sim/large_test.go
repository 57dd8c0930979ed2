package sim_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	core "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/status"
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
	// For each agent there is one edge of the tree, with 100 heartbeats, and two others with 20 each. Each has an answer.
	if count := (s.ShareMessages() - before) / len(largeSite); count > 300 {
		t.Errorf("each agent sent %d messages in 10 minutes", count)
	}
}

func TestAnAgentIsMissedThoughItsNeighboursInTheTreeAreDeadToo(t *testing.T) {
	const dead = 20
	s := newSite(t, ampleCircuit, largeSite...)
	_, configs := compileSite(t, ampleCircuit, largeSite...)
	s.Plug(dead, hungry(s))
	s.Run(time.Minute)
	indexOf := func(name string) int {
		return slices.IndexFunc(configs, func(cfg config.Agent) bool { return cfg.Name == name })
	}
	var watchers []int
	for j, name := range configs[dead].Neighbours {
		if slices.Contains(configs[dead].Site.Seat.TreeLinks, j) {
			s.Stop(indexOf(name))
		} else {
			watchers = append(watchers, indexOf(name))
		}
	}
	s.Stop(dead)
	s.Run(40 * time.Second)
	reports := func(i int) bool {
		return slices.ContainsFunc(s.Status(i).Conditions, func(c status.Condition) bool {
			return c.Type == "AgentSilent" && strings.Contains(c.Message, configs[dead].Name)
		})
	}
	if !slices.ContainsFunc(watchers, reports) {
		t.Errorf("none of the agents %v has reported it", watchers)
	}
}
