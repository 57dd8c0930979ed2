package agent

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
)

func TestACommandIsTakenOnceAndOnTime(t *testing.T) {
	t.Parallel()
	now, recent := time.Now(), recentCommands{}
	first := messages.Command{ID: "first", At: now.Add(messages.CommandLife)}
	if err := recent.admit(now, first); err != nil {
		t.Fatal(err)
	}
	for _, after := range []time.Duration{0, 2 * messages.CommandLife} {
		if err := recent.admit(now.Add(after), first); !errors.Is(err, errRepeated) {
			t.Errorf("a repeat after %v gives %v", after, err)
		}
	}
	now = now.Add(2*messages.CommandLife + time.Second)
	if err := recent.admit(now, first); err == nil || !strings.Contains(err.Error(), "late") {
		t.Errorf("a repeat that is forgotten gives %v", err)
	}
	for i := range maxRecentCommands + 1 {
		if err := recent.admit(now, messages.Command{ID: fmt.Sprint(i), At: now}); (err != nil) != (i == maxRecentCommands) {
			t.Errorf("command %d of a flood gives %v", i, err)
		}
	}
}
