package sample

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/testenv"
)

func TestPasses(t *testing.T) { t.Log("not shown") }

func TestNeeds(t *testing.T) { testenv.Tool(t, "absent-server") }

func TestCrashes(*testing.T) {
	go func() { panic("in the background") }()
	time.Sleep(time.Minute)
}
