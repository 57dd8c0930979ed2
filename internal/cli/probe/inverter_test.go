package probe_test

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/inverter"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/program"
)

func TestSunSpec(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		inverter.Options
		flags   string
		code    int
		reverts bool
		want    []string
	}{
		"a plant with 704": {inverter.Options{Models: "1 701 702 704"}, "", 0, true,
			[]string{"the limit took effect: it gives 20.00 kW", "its timer works: with no further write, it gives 10.00 kW", "maxKW: 30"}},
		"a plant with 123": {inverter.Options{Models: "1 103 120 123"}, "", 0, false, []string{"the limit took effect", "can only lift the limit"}},
		"a disobeying one": {inverter.Options{Models: "1 103 120 123", Disobeys: true}, "", 1, false, []string{"the limit did not take effect: it gives 30.00 kW"}},
		"no control":       {inverter.Options{Models: "1 113 120"}, "", 1, false, []string{"measureOnly: true"}},
		"only measured":    {inverter.Options{Models: "1 113 120"}, "--measure-only", 0, false, []string{"it gives 30.00 kW", "measureOnly: true"}},
		"no rating":        {inverter.Options{Models: "1 113 123"}, "", 1, false, []string{"give --max-kw"}},
		"a bad unit":       {inverter.Options{Models: "1 113 123"}, "--unit-id 256", 1, false, []string{"device.sunSpec.unitID"}},
		"too much to try":  {inverter.Options{Models: "1 103 124 802", Battery: true}, "--battery-kw 31", 1, false, []string{"--battery-kw is 31"}},
		"a battery with 124": {inverter.Options{Models: "1 103 124 802", Battery: true}, "", 0, true,
			[]string{"charging took effect: it gives -6.00 kW", "discharging took effect: it gives 6.00 kW", "its own control", "capacityKWh: 20"}},
		"a dead timer": {inverter.Options{Models: "1 701 702 704 713", Battery: true, DeadTimer: true}, "", 0, false, []string{"after its timer it gives 6.00 kW"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.FullKW, c.Base = 30, 40000
			d, address := inverter.New(c.Options), testenv.FreeAddress(t)
			d.Serve(t, address)
			found := d.Settings()
			kind := map[bool]string{false: "solar", true: "battery"}[c.Battery]
			out := probe(t, "", fmt.Sprintf("sunspec --kind %s --address %s --hold 8s %s", kind, address, c.flags), c.code, c.want...)
			if got := d.Settings(); !maps.Equal(got, found) {
				t.Errorf("it is left with %v, and was found with %v", got, found)
			}
			if strings.Contains(out, "reverts: true") != c.reverts {
				t.Errorf("reverts is wrong: want %t", c.reverts)
			}
			if _, lines, printed := strings.Cut(out, "my-.\n"); printed {
				wantValid(t, site("", lines))
			}
		})
	}
}

func TestAProbeThatIsStoppedStillRestores(t *testing.T) {
	t.Parallel()
	d, address := inverter.New(inverter.Options{Models: "1 701 702 704 713", FullKW: 30, Battery: true}), testenv.FreeAddress(t)
	d.Serve(t, address)
	found := d.Settings()
	ctx, stop := context.WithCancel(t.Context())
	code := make(chan int, 1)
	go func() {
		code <- cli.Main(ctx, strings.Fields("probe sunspec --kind battery --address "+address), strings.NewReader(""), io.Discard, io.Discard)
	}()
	testenv.Eventually(t, "it charges", func() bool { return d.OutputKW() < 0 })
	stop()
	if testenv.Receive(t, "the end", code) == 0 || !maps.Equal(d.Settings(), found) {
		t.Errorf("it succeeds, or leaves %v", d.Settings())
	}
}

func TestAProbeWhoseTerminalHangsUpStillRestores(t *testing.T) {
	t.Parallel()
	d, address := inverter.New(inverter.Options{Models: "1 701 702 704 713", FullKW: 30, Battery: true}), testenv.FreeAddress(t)
	d.Serve(t, address)
	found := d.Settings()
	p := program.Start(t, filepath.Join(program.Build(t, "gamenet"), "gamenet"), "probe", "sunspec", "--kind", "battery", "--address", address)
	testenv.Eventually(t, "it charges", func() bool { return d.OutputKW() < 0 })
	p.Signal(syscall.SIGHUP)
	testenv.Eventually(t, "it ends", func() bool { return !p.Running() })
	if !maps.Equal(d.Settings(), found) {
		t.Errorf("it leaves %v", d.Settings())
	}
}

func TestMQTTInverter(t *testing.T) {
	t.Parallel()
	const battery = "battery: {circuit: my-circuit, maxKW: 30, capacityKWh: 20, device: {reverts: true, mqtt: {" + inverter.BatteryTopics + "}}}"
	for name, c := range map[string]struct {
		agent           string
		foundKW, leftKW float64
		deadTimer       bool
		code            int
		want            string
	}{
		"a plant":              {"solar: {circuit: my-circuit, maxKW: 30, device: {mqtt: {" + inverter.SolarTopics + "}}}", 24, 24, false, 0, "\nreverts: true"},
		"a battery":            {battery, 0, 0, false, 0, "its timer works"},
		"a battery at work":    {battery, 1.5, 0, false, 0, "so it will be left at rest"},
		"a trusted dead timer": {battery, 0, 0, true, 1, "FAILED    after its timer it gives 6.00 kW"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker := mosquitto.Start(t, mosquitto.Options{})
			d := inverter.StartOnTopics(t, broker.URL(), c.foundKW, c.deadTimer)
			out := probe(t, site("", c.agent), "-f - --agent a --hold 8s --broker "+broker.URL(), c.code, c.want)
			if got := d.OutputKW(); got != c.leftKW || strings.Contains(out, "it is left as it was found") != (got == c.foundKW) {
				t.Errorf("it is left at %g kW, and was found at %g", got, c.foundKW)
			}
		})
	}
}

func TestAnMQTTInverterThatMeasuresTooSeldomFails(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	client, err := mqtt.Connect(mqtt.Options{Brokers: []string{broker.URL()}, ClientID: "slow"})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	devicetest.Go(t, func(ctx context.Context) error {
		for {
			client.Publish(mqtt.Message{Topic: "kw", Payload: []byte("3")})
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(7 * time.Second):
			}
		}
	})
	agent := "solar: {circuit: my-circuit, maxKW: 30, device: {measureOnly: true, mqtt: {outputKW: {topic: kw}}}}"
	probe(t, site("", agent), "-f - --agent a --broker "+broker.URL(), 1, "it gives 3.00 kW", "at least every 4s")
}
