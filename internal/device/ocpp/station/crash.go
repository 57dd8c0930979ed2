package station

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// A charger never repeats a message that was answered. This file sees to it that a crash just
// after the answer loses neither a transaction's first reading nor its last.

// ExpectStart stores a start that is about to be answered, and will then be passed to OnStart.
func (s *Station) ExpectStart(start Start) {
	r := s.records
	r.mu.Lock()
	defer r.mu.Unlock()
	r.state.Expected = &start
	r.save()
}

// resumeStart takes up a start that an earlier process has answered, or was about to.
func (s *Station) resumeStart() {
	if start := s.records.state.Expected; start != nil {
		if c := s.Connector(start.Connector); c != nil {
			c.onStart(*start, time.Now())
			s.SaveStays()
		}
	}
}

// awaitRecords waits for the record of each stored stay that has since ended.
func (s *Station) awaitRecords() {
	s.records.mu.Lock()
	stored := s.records.state.Stays
	s.records.mu.Unlock()
	var recorders []device.Recorder
	s.mu.Lock()
	for _, c := range s.connectors {
		if recorder, ok := c.observer.(device.Recorder); ok && stored[c.number].Name != "" && stored[c.number].Name != c.stay.Name {
			recorders = append(recorders, recorder)
		}
	}
	s.mu.Unlock()
	for _, recorder := range recorders {
		recorder.AwaitRecords()
	}
}
