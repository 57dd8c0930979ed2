package relay

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/mqttdevice"
	"gamenet.dev/gamenet/internal/mqtt"
)

func TestAHostAdmitsOnlyFreshSoundWrites(t *testing.T) {
	now := time.Now()
	h := &host{endpoint: endpoint{line: mqttdevice.NewBus(func(mqtt.Message) {}).Open()}, asked: map[uint64]written{}}
	valid := []step{{now, 16}, {now.Add(time.Minute), 0}}
	for _, c := range []struct {
		name  string
		write write
		want  bool
	}{
		{"fresh", write{SentAt: now, Steps: valid}, true},
		{"overtaken", write{SentAt: now.Add(-time.Second), Steps: valid}, false},
		{"late", write{SentAt: now.Add(-time.Minute), Steps: valid}, false},
		{"from the future", write{SentAt: now.Add(time.Minute), Steps: valid}, false},
		{"empty", write{SentAt: now}, false},
		{"negative", write{SentAt: now, Steps: []step{{now, -1}}}, false},
		{"out of order", write{SentAt: now, Steps: []step{valid[1], valid[0]}}, false},
		{"fresh again", write{SentAt: now.Add(time.Second), Steps: valid}, true},
	} {
		if _, got := h.admit("run", &c.write, now); got != c.want {
			t.Errorf("%s: admitted is %v", c.name, got)
		}
	}
}

func TestUnusableMessagesAreEmpty(t *testing.T) {
	for _, m := range []mqtt.Message{
		{Payload: []byte(`{"version":2,"status":{}}`)},
		{Payload: []byte(`{"version":1,"status":{}}`), Retain: true},
		{Payload: []byte(`{"version":1,"status":{`)},
	} {
		if got := parse(m); got != (message{}) {
			t.Errorf("%s is read as %+v", m.Payload, got)
		}
	}
}

func TestAGuestCountsRebootsAcrossItsHostsRestarts(t *testing.T) {
	var v view
	for i, step := range []struct {
		run          string
		resets, want uint64
	}{{"a", 1, 0}, {"a", 2, 1}, {"a", 2, 1}, {"b", 0, 1}, {"b", 1, 2}, {"c", 1, 3}} {
		v.update(step.run, status{Resets: step.resets})
		if v.resets != step.want {
			t.Errorf("step %d gives %d resets, want %d", i, v.resets, step.want)
		}
	}
}

// FuzzWrite checks that a host passes on only schedules that a driver can follow.
func FuzzWrite(f *testing.F) {
	const head = `{"version":1,"run":"r","write":{"id":1,"sentAt":"2026-01-01T12:00:00Z",`
	f.Add([]byte(head + `"phases":3,"steps":[{"limitA":16},{"from":"2026-01-01T12:15:00Z","limitA":0}]}}`))
	f.Add([]byte(head + `"phases":-1,"steps":[null,{"limitA":-6}]}}`))
	f.Add([]byte(head + `"steps":[]},"status":{"draw":{}}}`))
	f.Fuzz(func(t *testing.T, payload []byte) {
		m, now := parse(mqtt.Message{Payload: payload}), time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
		if m.Write == nil {
			return
		}
		if s, err := m.Write.schedule(now); err == nil && (s.LimitAt(now) < 0 || s.LimitAt(now.Add(time.Hour)) < 0 || s.Phases < 0 || s.Phases > 3) {
			t.Errorf("%s is passed on as %+v", payload, s)
		}
	})
}
