package report

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/status"
)

func TestACarThatChargesPastItsDepartureIsDrawnUntilItIsDone(t *testing.T) {
	now := time.Date(2025, 3, 10, 12, 0, 0, 0, time.UTC)
	car := &status.Car{Departure: now.Add(-time.Hour), DoneAt: now.Add(time.Hour)}
	if got := drawnUntil(car, now); !got.Equal(car.DoneAt) {
		t.Errorf("it is drawn until %s", got)
	}
}
