package driver_test

import (
	"context"
	"fmt"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/driver"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

func readMeter(t *testing.T, lines string, bus *driver.Bus) <-chan device.Reading {
	t.Helper()
	gn, err := site("{measures: Total, " + lines + "}")
	if err != nil {
		t.Fatal(err)
	}
	meter, err := driver.NewMeter(compile.MeterDevice(gn.Spec.Charging.Circuits[0].Meter), driver.Env{Bus: bus, Logger: devicetest.Logger(t)})
	if err != nil {
		t.Fatal(err)
	}
	readings := make(chan device.Reading, 100)
	devicetest.Go(t, func(ctx context.Context) error { return meter.Run(ctx, func(r device.Reading) { readings <- r }) })
	return readings
}

func next(t *testing.T, readings <-chan device.Reading) string {
	t.Helper()
	r, text := testenv.Receive(t, "a reading", readings), ""
	if r.PowerKW != nil {
		text = fmt.Sprintf("%.2f kW", *r.PowerKW)
	}
	if r.CurrentA != nil {
		text += fmt.Sprintf(" %.1f A", *r.CurrentA)
	}
	return text
}

// registers is a meter's memory. As real ones do, it refuses a read that covers an unused register.
type registers struct {
	modbus.RequestHandler

	holding bool
	unit    uint8

	mu    sync.Mutex
	words map[uint16]uint16
	reads int
}

func (r *registers) read(holding bool, unit uint8, first, count uint16) ([]uint16, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reads++
	values := make([]uint16, count)
	for i := range count {
		var used bool
		values[i], used = r.words[first+i]
		if !used || holding != r.holding || unit != r.unit {
			return nil, modbus.ErrIllegalDataAddress
		}
	}
	return values, nil
}

func (r *registers) HandleHoldingRegisters(q *modbus.HoldingRegistersRequest) ([]uint16, error) {
	return r.read(true, q.UnitId, q.Addr, q.Quantity)
}

func (r *registers) HandleInputRegisters(q *modbus.InputRegistersRequest) ([]uint16, error) {
	return r.read(false, q.UnitId, q.Addr, q.Quantity)
}

func (r *registers) serve(t *testing.T, address string) {
	t.Helper()
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + address}, r)
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Stop() })
}

func TestModbusPresets(t *testing.T) {
	t.Parallel()
	// Each meter's registers as its manual numbers them: total power, three currents, three powers.
	for preset, c := range map[string]struct {
		numbers               [7]int
		first                 int
		holding, lowWordFirst bool
	}{
		"EastronSDM630": {numbers: [7]int{30053, 30007, 30009, 30011, 30013, 30015, 30017}, first: 30001},
		"JanitzaUMG96":  {numbers: [7]int{19026, 19012, 19014, 19016, 19020, 19022, 19024}, holding: true},
		"ShellyPro3EM":  {numbers: [7]int{31013, 31022, 31042, 31062, 31024, 31044, 31064}, first: 30000, lowWordFirst: true},
	} {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			r, address := &registers{holding: c.holding, unit: 1, words: map[uint16]uint16{}}, testenv.FreeAddress(t)
			// L2 exports. So does L3 by its watts, but its current is reactive.
			for i, value := range []float32{-730, 10, 13, 8, 2300, -3000, -30} {
				high, low, at := uint16(math.Float32bits(value)>>16), uint16(math.Float32bits(value)), uint16(c.numbers[i]-c.first)
				r.words[at], r.words[at+1] = high, low
				if c.lowWordFirst {
					r.words[at], r.words[at+1] = low, high
				}
			}
			r.serve(t, address)
			if got, want := next(t, readMeter(t, "modbus: {address: '"+address+"', preset: "+preset+"}", nil)), "-0.73 kW [10.0 -10.0 8.0] A"; got != want {
				t.Errorf("the reading is %s, want %s", got, want)
			}
		})
	}
}

func TestAModbusMeterThatFailsIsSilent(t *testing.T) {
	t.Parallel()
	address := testenv.FreeAddress(t)
	readings := readMeter(t, "modbus: {address: '"+address+"', unitID: 7, registers: {table: Holding, "+
		"powerKW: {address: 0, type: Int32, scale: 0.001}, currentA: [{address: 2, type: Uint16, scale: 0.1}]}}", nil)
	r := &registers{holding: true, unit: 7}
	r.serve(t, address)
	for _, words := range []map[uint16]uint16{
		{0: 0, 1: 5},                   // a register is missing
		{0: 0, 1: 5, 2: 0xffff},        // "no value"
		{0: 0x7000, 1: 0, 2: 1},        // absurd
		{0: 0xffff, 1: 0xf3e4, 2: 135}, // sound
	} {
		if len(readings) > 0 {
			t.Fatalf("a failed read gives %s", next(t, readings))
		}
		r.mu.Lock()
		r.words, r.reads = words, 0
		r.mu.Unlock()
		testenv.Eventually(t, "the meter is read", func() bool {
			r.mu.Lock()
			defer r.mu.Unlock()
			return r.reads > 0
		})
	}
	if got, want := next(t, readings), "-3.10 kW [13.5 0.0 0.0] A"; got != want {
		t.Errorf("the first reading is %s, want %s", got, want)
	}
}

func TestShellyOverMQTT(t *testing.T) {
	t.Parallel()
	url := mosquitto.Start(t, mosquitto.Options{}).URL()
	client := connect(t, url, "agent", "shelly/status/em:0")
	bus := driver.NewBus(client.Publish)
	readings := readMeter(t, "mqtt: {shellyPro3EM: {topic: shelly}}", bus)
	serve(t, client, func(m mqtt.Message) { bus.Deliver(m) })
	const rest = `"a_act_power":920,"b_current":13,"b_act_power":-3000,"c_current":0,"c_act_power":0,"total_act_power":-2080}`
	shelly := connect(t, url, "shelly")
	say(shelly, "shelly/status/em:0", `{"id":0,"a_current":null,`+rest)
	say(shelly, "shelly/status/em:0", `{"id":0,"a_current":4.029,`+rest)
	if got, want := next(t, readings), "-2.08 kW [4.0 -10.0 0.0] A"; got != want {
		t.Errorf("the reading is %s, want %s", got, want)
	}
}

func TestAnMQTTMeterReportsOnlyWhatIsNewAndWhole(t *testing.T) {
	t.Parallel()
	bus := driver.NewBus(nil)
	readings := readMeter(t, "mqtt: {custom: {powerKW: {topic: p, path: kW}, time: {topic: p, path: at}, currentA: [{topic: i}]}}", bus)
	now := time.Now().Unix()
	for _, m := range []struct {
		kW, at   int64
		retained bool
	}{{1, now - 20, true}, {2, now - 10, false}, {3, now - 10, false}, {4, now - 11, false}, {5, now + 3600, false}, {6, now - 9, false}} {
		bus.Deliver(mqtt.Message{Topic: "p", Payload: fmt.Appendf(nil, `{"kW":%d,"at":%d}`, m.kW, m.at), Retain: m.retained})
		bus.Deliver(mqtt.Message{Topic: "i", Payload: fmt.Append(nil, m.kW), Retain: m.retained})
	}
	if got, want := next(t, readings), "2.00 kW [2.0 0.0 0.0] A"; got != want {
		t.Errorf("the first reading is %s, want %s", got, want)
	}
	if r := testenv.Receive(t, "a reading", readings); *r.PowerKW != 6 || r.At.Unix() != now-9 {
		t.Errorf("the second reading is %g kW at %v", *r.PowerKW, r.At)
	}
}
