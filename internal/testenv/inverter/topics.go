package inverter

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
)

// BatteryTopics and SolarTopics are the fields of a device's mqtt block, but for its broker, that drive an OnTopics.
const (
	topics = `outputKW: {topic: made-up/state, path: watts, scale: 0.001}, setPointKW: {topic: made-up/state, path: set, scale: 0.001}, `

	BatteryTopics = topics + `chargePercent: {topic: made-up/state, path: soc}, set: {topic: made-up/set, payload: '{"w": ${outputW}, "s": ${seconds}}'}`
	SolarTopics   = topics + `set: {topic: made-up/set, payload: '{"w": ${outputW}, "s": ${seconds}, "then": ${fallbackW}}'}`
)

// OnTopics is a made-up inverter that speaks MQTT, and gives exactly its set point.
type OnTopics struct {
	mu          sync.Mutex
	setW, thenW float64
	revertAt    time.Time
	deadTimer   bool
}

// StartOnTopics connects one that has been set to setKW.
func StartOnTopics(tb testing.TB, brokerURL string, setKW float64, deadTimer bool) *OnTopics {
	tb.Helper()
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{brokerURL}, ClientID: "made-up-inverter", Subscriptions: []string{"made-up/set"}})
	if err != nil {
		tb.Fatal(err)
	}
	d := &OnTopics{setW: setKW * 1000, deadTimer: deadTimer}
	devicetest.Go(tb, func(ctx context.Context) error {
		defer client.Close()
		for tick := time.Tick(200 * time.Millisecond); ctx.Err() == nil; {
			select {
			case <-tick:
			case m := <-client.Inbox():
				if err := d.set(m.Payload); err != nil {
					return err
				}
			}
			client.Publish(mqtt.Message{Topic: "made-up/state", Payload: fmt.Appendf(nil, `{"watts": %g, "set": %[1]g, "soc": 50}`, d.OutputKW()*1000)})
		}
		return nil
	})
	return d
}

func (d *OnTopics) set(payload []byte) error {
	var order struct{ W, S, Then float64 }
	if err := json.Unmarshal(payload, &order); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.setW, d.thenW, d.revertAt = order.W, order.Then, time.Time{}
	if order.S > 0 && !d.deadTimer {
		d.revertAt = time.Now().Add(time.Duration(order.S) * time.Second)
	}
	return nil
}

// OutputKW is negative while a battery charges.
func (d *OnTopics) OutputKW() float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.revertAt.IsZero() && time.Now().After(d.revertAt) {
		return d.thenW / 1000
	}
	return d.setW / 1000
}
