package provision

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

const topic = "gamenet/v1/operator/parcel/a.courier"

func parcel(serial int64, config string) *Parcel {
	return &Parcel{
		Serial: serial, Identity: "a", Topic: topic, DeliveryKey: []byte("key"), Config: []byte(config),
		Secrets: map[SecretID][]byte{{"ocpp", "pass_word"}: []byte("for " + config)},
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSealing(t *testing.T) {
	for _, config := range []string{"private costs", strings.Repeat("private costs", 200_000)} {
		want := parcel(7, config)
		want.Secrets[SecretID{"ocpp", "pass_word"}] = []byte("word")
		sealed := want.Seal()
		got, err := Unseal(sealed, want.DeliveryKey)
		check(t, err)
		if !bytes.Equal(got.Config, want.Config) || len(sealed) > 1<<16 || bytes.Contains(sealed, []byte("private")) {
			t.Errorf("a config of %d bytes was changed, left large or left readable", len(config))
		}
		got.Config, want.Config = nil, nil
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
		if _, err := Unseal(sealed, []byte("other")); err == nil {
			t.Error("another key opened it")
		}
		sealed[len(sealed)/2]++
		if _, err := Unseal(sealed, want.DeliveryKey); err == nil {
			t.Error("a changed parcel opened")
		}
	}
}

func FuzzFromFiles(f *testing.F) {
	head := parcel(1, "").Files()[headerFile]
	for _, name := range []string{"secret_a_b", "secret_.._x", "secret_a_../../x", "secret_a"} {
		f.Add(head, name, []byte("x"))
	}
	f.Fuzz(func(t *testing.T, head []byte, name string, content []byte) {
		p, err := FromFiles(map[string][]byte{headerFile: head, "delivery.key": {1}, name: content})
		if err != nil {
			return
		}
		for id := range p.Secrets {
			if path := filepath.Join("secrets", id.Name, id.Key); filepath.Dir(filepath.Dir(path)) != "secrets" {
				t.Errorf("%q would be written to %s", name, path)
			}
		}
	})
}

// device runs a Receiver whose agent reports each config, with the secret that it then finds.
type device struct {
	t       *testing.T
	broker  *mosquitto.Broker
	options Options
	events  chan string
	stop    func()
}

func (d *device) subscriptions() int { return strings.Count(d.broker.Log(), "SUBACK to a.courier") }

func (d *device) start() {
	before := d.subscriptions()
	r, err := Open(d.options, func(data []byte) (string, error) {
		if string(data) == "unreadable" {
			return "", errors.New("from a later version")
		}
		return string(data), nil
	})
	check(d.t, err)
	ctx, cancel := context.WithCancel(d.t.Context())
	ended := make(chan error)
	go func() { ended <- errors.Join(r.Run(ctx, d.agent), r.Close()) }()
	d.stop = func() { cancel(); check(d.t, testenv.Receive(d.t, "the end", ended)) }
	testenv.Eventually(d.t, "the courier subscribes", func() bool { return d.subscriptions() > before })
}

func (d *device) agent(ctx context.Context, supply Supply[string]) error {
	for {
		select {
		case <-ctx.Done():
			d.events <- "stopped"
			return nil
		case config := <-supply.Configs:
			secret, _ := os.ReadFile(filepath.Join(supply.SecretsDir, "ocpp", "pass_word"))
			d.events <- config + ", " + string(secret)
		}
	}
}

func (d *device) expect(want string) {
	d.t.Helper()
	if got := testenv.Receive(d.t, want, d.events); got != want {
		d.t.Fatalf("got %q, want %q", got, want)
	}
}

func TestReceiver(t *testing.T) {
	broker := mosquitto.Start(t, mosquitto.Options{LogPackets: true})
	d := &device{t: t, broker: broker, events: make(chan string, 10), options: Options{
		Dir: t.TempDir(), StateDir: t.TempDir(), Brokers: []string{broker.URL()}, Logger: slog.New(slog.DiscardHandler),
	}}
	install := func(p *Parcel) { check(t, p.Files().Write(d.options.Dir)) }
	operator, err := mqtt.Connect(mqtt.Options{Brokers: d.options.Brokers, ClientID: "operator"})
	check(t, err)
	defer operator.Close()
	check(t, operator.WaitReady(t.Context()))
	send := func(payload []byte) {
		check(t, operator.PublishConfirmed(t.Context(), mqtt.Message{Topic: topic, Payload: payload, Retain: true}))
	}

	install(parcel(10, "first"))
	d.start()
	d.expect("first, for first")
	send(parcel(20, "second").Seal())
	d.expect("second, for second")

	t.Log("old, forged and unreadable parcels leave the config alone")
	forged := parcel(99, "forged")
	forged.DeliveryKey = []byte("guess")
	send(forged.Seal())
	send(parcel(15, "replayed").Seal())
	send(parcel(30, "unreadable").Seal())
	send(nil)
	d.expect("stopped")

	t.Log("a dismissal, the last good config and the newest credentials all outlast a restart")
	d.stop()
	d.start()
	if len(d.events) > 0 {
		t.Fatal("a dismissed agent ran")
	}
	send(parcel(30, "unreadable").Seal())
	d.expect("second, for unreadable")
	d.stop()
	d.expect("stopped")

	t.Log("so does the last good config when the folder's is unreadable, as in an old pod under a new operator")
	install(parcel(40, "unreadable"))
	d.start()
	d.expect("second, for unreadable")
	d.stop()
	d.expect("stopped")

	t.Log("a new bundle wins over what was saved")
	fresh := parcel(5, "fresh")
	fresh.DeliveryKey = []byte("new key")
	install(fresh)
	d.start()
	d.expect("fresh, for fresh")
	d.stop()
}
