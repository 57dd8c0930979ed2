package series

import (
	"encoding/json"
	"fmt"
	"time"
)

const (
	formatVersion = 1
	// maxStepSeconds keeps the arithmetic on a corrupt step from overflowing.
	maxStepSeconds = 1 << 32
)

// document is the JSON form: runs of adjacent intervals of equal length.
type document struct {
	Version int   `json:"version"`
	Runs    []run `json:"runs"`
}

type run struct {
	Start       time.Time `json:"start"`
	StepSeconds int64     `json:"stepSeconds"`
	Values      []float64 `json:"values"`
}

// MarshalJSON implements json.Marshaler.
func (s Series) MarshalJSON() ([]byte, error) {
	doc := document{Version: formatVersion, Runs: []run{}}
	for i, sp := range s.spans {
		step := sp.end - sp.start
		if i == 0 || sp.start != s.spans[i-1].end || step != doc.Runs[len(doc.Runs)-1].StepSeconds {
			doc.Runs = append(doc.Runs, run{Start: instant(sp.start), StepSeconds: step})
		}
		last := &doc.Runs[len(doc.Runs)-1]
		last.Values = append(last.Values, sp.value)
	}
	return json.Marshal(doc)
}

// UnmarshalJSON implements json.Unmarshaler. It refuses intervals that a Builder would.
func (s *Series) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var doc document
	if err := json.Unmarshal(data, &doc); err != nil {
		return fmt.Errorf("series: %w", err)
	}
	if doc.Version != formatVersion {
		return fmt.Errorf("series: format version %d, but this build reads version %d", doc.Version, formatVersion)
	}
	var b Builder
	for _, r := range doc.Runs {
		if r.StepSeconds <= 0 || r.StepSeconds > maxStepSeconds {
			return fmt.Errorf("series: stepSeconds %d is out of range", r.StepSeconds)
		}
		b.Grow(len(r.Values))
		for i, v := range r.Values {
			start := r.Start.Unix() + int64(i)*r.StepSeconds
			if err := b.Add(instant(start), instant(start+r.StepSeconds), v); err != nil {
				return fmt.Errorf("series: %w", err)
			}
		}
	}
	*s = b.Series()
	return nil
}
