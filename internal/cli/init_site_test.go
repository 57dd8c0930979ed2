package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// switchboard is a made-up Modbus device: an Eastron SDM630 that reads 10 A of other load, and a contact on discrete input 3.
type switchboard struct {
	modbus.RequestHandler

	closed atomic.Bool
}

func (s *switchboard) HandleDiscreteInputs(q *modbus.DiscreteInputsRequest) ([]bool, error) {
	if q.Addr != 3 || q.Quantity != 1 {
		return nil, modbus.ErrIllegalDataAddress
	}
	return []bool{s.closed.Load()}, nil
}

func (s *switchboard) HandleInputRegisters(q *modbus.InputRegistersRequest) (words []uint16, err error) {
	values := map[uint16]float32{6: 10, 8: 10, 10: 10, 12: 2300, 14: 2300, 16: 2300, 52: 6900}
	for address := q.Addr; address < q.Addr+q.Quantity; address += 2 {
		bits := math.Float32bits(values[address])
		words = append(words, uint16(bits>>16), uint16(bits))
	}
	return words, nil
}

func startSwitchboard(t *testing.T) (s *switchboard, address string) {
	t.Helper()
	s, address = new(switchboard), testenv.FreeAddress(t)
	server, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + address}, s)
	must(t, err)
	must(t, server.Start())
	t.Cleanup(func() { _ = server.Stop() })
	return s, address
}

// The user gives init, then the command that it prints, and types what it says into the chargers.
func TestFromInitToTwelveChargingCarsWithNoEdit(t *testing.T) {
	t.Parallel()
	board, boardAddress := startSwitchboard(t)
	dir := t.TempDir()
	printed, errs, code := typed(t, "", "", "init", "-f", filepath.Join(dir, "site.yaml"), "--chargers", "12", "--limit-a", "160", "--other-load-a", "100",
		"--ocpp", "--host", "127.0.0.1", "--port", freePort(t), "--cards", "04A1,04B2",
		"--meter", boardAddress, "--meter-preset", "EastronSDM630", "--meter-measures", "OtherLoad", "--cap-contact", boardAddress+"/3")
	command := regexp.MustCompile(`(?m)^  gamenet (run .*)$`).FindStringSubmatch(printed)
	if code != 0 || command == nil {
		t.Fatalf("init ends with %d:\n%s%s", code, printed, errs)
	}
	background(t, "", append(strings.Fields(command[1]), "--ocpp-host", "127.0.0.1")...)

	lines := strings.Split(strings.TrimSpace(printed), "\n")
	var boxes []*wallbox.Wallbox
	for i := range 12 {
		name := fmt.Sprintf("bay-%02d", i+1)
		password, err := os.ReadFile(filepath.Join(dir, "secrets", "chargers", name))
		must(t, err)
		boxes = append(boxes, wallbox.Start(t, wallbox.Options{
			URL: lines[len(lines)-1], Identity: name, Password: strings.TrimSpace(string(password)), SampleEvery: time.Second,
		}))
	}
	for _, box := range boxes {
		testenv.Eventually(t, box.Identity+" has a limit", func() bool { return box.Writes() > 0 })
		box.Plug(1, 16, "04A1")
	}
	if verdict := testenv.Receive(t, "the verdict on a card", boxes[0].Authorize("FFFF")); verdict != "Invalid" {
		t.Errorf("an unlisted card is %s", verdict)
	}
	// Twelve cars need 72 A and 50 kW, which takes both the meter and the open contact.
	testenv.Eventually(t, "all cars charge", func() bool {
		return !slices.ContainsFunc(boxes, func(box *wallbox.Wallbox) bool { return box.DrawA(1) < 6 })
	})

	board.closed.Store(true)
	testenv.Eventually(t, "the cars keep to the minimum of §14a, and some go on", func() bool {
		totalKW := 0.0
		for _, box := range boxes {
			totalKW += box.DrawA(1) * 3 * 230 / 1000
		}
		return totalKW > 0 && totalKW <= 24.99
	})
}

func TestInitSaysHowToLiftACapWithNoContact(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "site.yaml")
	printed, errs, _ := typed(t, "", "", "init", "-f", file, "--limit-a", "63", "--ocpp", "--host", "127.0.0.1", "--cap-kw", "12")
	for _, want := range []string{" --broker-listen 127.0.0.1:1883\n", "  gamenet cap lift -f " + shellWord(file) + " --broker mqtt://127.0.0.1:1883\n"} {
		if !strings.Contains(printed, want) {
			t.Errorf("init does not print %q:\n%s%s", want, printed, errs)
		}
	}
}

func TestAnMQTTContactAndACommandBothCapASite(t *testing.T) {
	t.Parallel()
	const site = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: capped}
spec:
  charging:
    circuits: [{name: main, limitA: 32}]
    gridCap: {contact: {readBy: [reader], mqtt: {topic: box/input, path: state}}}
  clients: [{name: utility, roles: [GridOperator]}]
  agents:
  - {name: reader, charger: {circuit: main, maxA: 16, simulated: {}}}
  - {name: other, charger: {circuit: main, maxA: 16, simulated: {}}}
`
	address := testenv.FreeAddress(t)
	background(t, site, "run", "-f", "-", "--broker-listen", address)
	box, err := mqtt.Connect(mqtt.Options{Brokers: []string{"mqtt://" + address}, ClientID: "box", Subscriptions: []string{"gamenet/v1/default_capped_other/status"}})
	must(t, err)
	defer box.Close()
	await := func(state, what string, holds func(status string) bool) {
		t.Helper()
		testenv.Eventually(t, what, func() bool {
			box.Publish(mqtt.Message{Topic: "box/input", Payload: []byte(`{"state":` + state + "}")})
			select {
			case m := <-box.Inbox():
				return holds(string(m.Payload))
			case <-time.After(100 * time.Millisecond):
				return false
			}
		})
	}
	capAt := func(kW string) func(string) bool {
		return func(status string) bool {
			return strings.Contains(status, `"capKW":`+kW) && !strings.Contains(status, "CapUnknown")
		}
	}
	send := func(args ...string) {
		t.Helper()
		if _, errs, code := typed(t, site, "", append([]string{"cap", "-f", "FILE", "--broker", "mqtt://" + address}, args...)...); code != 0 {
			t.Fatal(errs)
		}
	}
	send("15")
	await("false", "the command's cap holds", capAt("15"))
	await("true", "the contact's cap holds", capAt("7.56"))
	send("lift", "--heartbeat", "1s")
	await("false", "the dead sender is noticed", func(status string) bool {
		return strings.Contains(status, `"capKW":7.56`) && strings.Contains(status, "its heartbeat was due")
	})
}
