package trace

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/table"
)

// maxReferenceBytes has room for the result of the largest game.
const maxReferenceBytes = 256 << 20

// ReadReference reads a known answer in the JSON form of a result, and returns its decisions in the order of configs.
func ReadReference(r io.Reader, configs []config.Agent) ([]float64, error) {
	var answer struct {
		Agents []struct {
			Name     string     `json:"name"`
			Decision []*float64 `json:"decision"`
		} `json:"agents"`
	}
	var content strings.Builder
	if _, err := io.Copy(&content, io.LimitReader(r, maxReferenceBytes)); err != nil {
		return nil, err
	}
	text, err := table.Decode(content.String())
	if err == nil {
		err = json.NewDecoder(strings.NewReader(text)).Decode(&answer)
	}
	if err != nil {
		return nil, fmt.Errorf(`it must be JSON like {"agents": [{"name": "a", "decision": [1, 2]}]}: %w`, err)
	}
	decisions := map[string][]*float64{}
	for _, agent := range answer.Agents {
		if _, ok := decisions[agent.Name]; ok {
			return nil, fmt.Errorf("agent %q is listed twice", agent.Name)
		}
		decisions[agent.Name] = agent.Decision
	}
	var all []float64
	for i := range configs {
		name, size := configs[i].Name, configs[i].Problem.Size
		if len(decisions[name]) != size || slices.Contains(decisions[name], nil) {
			return nil, fmt.Errorf("agent %q needs a decision of %d numbers", name, size)
		}
		for _, v := range decisions[name] {
			all = append(all, *v)
		}
		delete(decisions, name)
	}
	if len(decisions) > 0 {
		return nil, fmt.Errorf("the game has no agent %q", slices.Min(slices.Collect(maps.Keys(decisions))))
	}
	return all, nil
}
