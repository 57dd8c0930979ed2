package station

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/devicetest"
)

func TestACarIsFullOnlyIfItDeclinesAnOffer(t *testing.T) {
	t.Parallel()
	now := time.Now()
	c := &Connector{stay: newStay(now), status: PausedByCar, inForce: &write{schedule: devicetest.Until(0, 24*time.Hour, 0)}}
	after := func(d time.Duration) bool {
		c.updateFull(now)
		now = now.Add(d)
		return c.updateFull(now)
	}
	if after(2 * fullAfter) {
		t.Error("a car that is offered nothing is full")
	}
	c.inForce.schedule = devicetest.Until(10, 24*time.Hour, 0)
	if after(fullAfter/2) || !after(fullAfter/2) {
		t.Errorf("a car is not full from exactly %v after it declines", fullAfter)
	}
	c.status, c.inForce.schedule = PausedByCharger, devicetest.Until(0, 24*time.Hour, 0)
	if !after(fullFor/2) || after(fullFor/2) {
		t.Errorf("a paused car does not stay full for exactly %v", fullFor)
	}
}
