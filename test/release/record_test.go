//go:build record

package release

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

var (
	source   = flag.String("source", "", "the `folder` with the release's source")
	programs = flag.String("programs", "", "the `folder` with the release's programs")
	out      = flag.String("out", "", "the `folder` to record into")
)

func released(name string) string    { return filepath.Join(*programs, name) }
func recorded(path ...string) string { return filepath.Join(*out, filepath.Join(path...)) }

// recordManifest keeps a manifest and its configs, and returns where.
func recordManifest(t *testing.T, name, text string) (manifest, configs string) {
	manifest, configs = recorded("manifests", name+".yaml"), recorded("configs", name)
	write(t, manifest, text)
	run(t, released("gamenet"), "compile", "-f", manifest, "--out", configs)
	return manifest, configs
}

// recordRetained keeps what the broker holds below gamenet/, by topic.
func (n *network) recordRetained(name string) {
	client := n.connect("recorder", "gamenet/#")
	const end = "gamenet/end" // The broker sends what it holds before any new message.
	client.Publish(mqtt.Message{Topic: end})
	for {
		m := testenv.Receive(n.t, "retained messages", client.Inbox())
		if m.Topic == end {
			return
		}
		if m.Retain {
			write(n.t, recorded("retained", name, strings.TrimPrefix(m.Topic, "gamenet/v1/")), string(m.Payload))
		}
	}
}

func (n *network) recordState(name string) {
	n.stop()
	check(n.t, os.CopyFS(recorded("state", name), os.DirFS(n.state)))
}

// hourly is a series that begins so many hours from now.
func hourly(from int, values ...float64) []byte {
	text := []byte("time,EUR/MWh\n")
	for i, value := range values {
		at := time.Now().UTC().Truncate(time.Hour).Add(time.Duration(from+i) * time.Hour)
		text = fmt.Appendf(text, "%s,%g\n", at.Format(time.RFC3339), value)
	}
	return text
}

func TestRecordGames(t *testing.T) {
	t.Parallel()
	gamenet := released("gamenet")
	example := func(name string) string { return filepath.Join(*source, "examples", name+".yaml") }
	for _, name := range []string{"river-basin", "garage", "cournot-ring"} {
		manifest := recorded("manifests", name+".yaml")
		write(t, manifest, read(t, example(name)))
		write(t, recorded("results", name+".json"), run(t, gamenet, "solve", "-f", manifest, "-o", "json"))
	}
	for _, name := range []string{"river-basin", "garage", "custom/aquifer"} {
		recordManifest(t, filepath.Base(name), read(t, example(name)))
	}
	write(t, recorded("manifests", "wallboxes.yaml"), read(t, example("wallboxes")))
	write(t, recorded("manifests", "rendered.yaml"), run(t, gamenet, "render", "-f", example("replay/site")))
	write(t, recorded("manifests", "init.yaml"), run(t, gamenet, "init", "--limit-a", "63", "--other-load-a", "20", "--price-area", "DE-LU", "--ocpp"))
}

func TestRecordMarket(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	_, configs := recordManifest(t, "market", read(t, "testdata/inputs/market.yaml"))
	n.retain("market/demand", hourly(-2, 90, 100, 110))
	n.start(released("edge-agent"), configs)
	n.awaitSales()
	n.recordRetained("market")
	n.recordState("market")
}

// TestRecordSite takes up to 15 minutes, since an agent keeps a meter's load only once a period has ended.
func TestRecordSite(t *testing.T) {
	t.Parallel()
	n, backend := newNetwork(t), billing.Start(t)
	manifest, configs := recordManifest(t, "site", read(t, "testdata/inputs/site.yaml"))
	n.retain("market/spot", hourly(-1, 80, 70, 90, 120, 60, 50))
	url := n.startSite(released("edge-agent"), configs, backend.URL)
	box := wallbox.Start(t, wallbox.Options{URL: url, Identity: "bay-1", Password: chargerPassword})
	publish := func(topic, payload string) { n.client.Publish(mqtt.Message{Topic: topic, Payload: []byte(payload)}) }
	draw := func() float64 { return 7 + box.DrawA(1) }
	go func() {
		for ; t.Context().Err() == nil; time.Sleep(500 * time.Millisecond) {
			publish("meter/state", fmt.Sprintf(`{"kW":%g,"A":[%[2]g,%[2]g,%[2]g]}`, draw()*0.69, draw()))
			publish("box/state", `{"plugged":true,"kWh":2.5}`)
		}
	}()
	tell := func(args ...string) {
		run(t, released("gamenet"), append(args, "-f", manifest, "--broker", n.broker.URL())...)
	}
	testenv.Eventually(t, "the back end is connected", backend.Connected)
	tell("cap", "18.5")
	await(n, "_bay-3/status", "the cap holds", func(r report) bool { return r.hasCap(18.5) })
	periodEnd := time.Now().Add(10 * time.Second).Truncate(15 * time.Minute).Add(15 * time.Minute)

	// The back end sees the first session whole, the start of the second, and nothing of the third.
	registerKWh := 16_000.0
	arrive := func() {
		box.Plug(1, 16, "good-card")
		await(n, "_bay-1/status", "a car is there", func(r report) bool { return r.Site.Car != nil })
	}
	charge := func(kWh float64) {
		time.Sleep(3 * time.Second)
		registerKWh += kWh
		box.Sample(1, registerKWh)
		testenv.Eventually(t, "the charger has sent all", box.Idle)
	}
	leave := func() {
		box.Unplug(1)
		await(n, "_bay-1/status", "the car has gone", func(r report) bool { return r.Site.Car == nil })
	}
	arrive()
	charge(0.02)
	leave()
	arrive()
	testenv.Eventually(t, "the back end has two starts", func() bool { return len(backend.Calls("StartTransaction")) == 2 })
	time.Sleep(time.Second) // for its answer to be stored
	backend.SetDown(true)
	charge(0.03)
	leave()
	arrive()
	charge(0.04)
	tell("session", "set", "bay-2", "--energy", "23.5")
	await(n, "_bay-2/status", "the request holds", func(r report) bool { return r.Site.Car != nil && r.Site.Car.NeedKWh == 23.5 })
	time.Sleep(time.Until(periodEnd.Add(5 * time.Second)))
	n.recordRetained("site")
	n.recordState("site")
	write(t, recorded("ocpp", "sent.json"), encode(t, box.Delivered(billing.Billable...)))
	write(t, recorded("ocpp", "billed.json"), encode(t, backend.Calls(billing.Billable...)))
}

// TestRecordBundle keeps a bundle with a limit of 9 kW, and a later parcel with 7 kW.
func TestRecordBundle(t *testing.T) {
	t.Parallel()
	n, server := newNetwork(t), apiserver.Start(t)
	values := fmt.Sprintf("{broker: {enabled: false}, externalBroker: {urls: [%q], clientCertificates: false}}", n.broker.URL())
	dir := t.TempDir()
	write(t, filepath.Join(dir, "values.yaml"), values)
	chart := run(t, testenv.Tool(t, "helm"), "template", "gamenet", filepath.Join(*source, chartDir), "-n", "default", "-f", filepath.Join(dir, "values.yaml"))
	for _, object := range apiserver.Objects(t, []byte(chart)) {
		if settings, ok, _ := unstructured.NestedString(object.Object, "data", "settings.yaml"); ok {
			write(t, filepath.Join(dir, "settings.yaml"), settings)
			check(t, server.Create(t.Context(), object))
		}
	}
	program.Start(t, released("operator"), "-kubeconfig", server.Kubeconfig, "-settings", filepath.Join(dir, "settings.yaml"), "-metrics", "0", "-probes", "0")
	object := apiserver.Objects(t, []byte(read(t, "testdata/inputs/outpost.yaml")))[0]
	check(t, server.Create(t.Context(), object))
	testenv.Receive(t, "the first parcel", n.connect("watcher", "gamenet/v1/+/parcel/#").Inbox())
	run(t, released("gamenet"), "bundle", "outpost", "bay-1", "--kubeconfig", server.Kubeconfig, "-n", "default", "--out", recorded("bundle"), "--broker", "mqtt://broker.example:1883")
	n.startAgent(released("edge-agent"), "bay-1", "--bundle", recorded("bundle"))
	await(n, "_bay-1/status", "the first limit holds", func(r report) bool { return r.hasLimit(9) })
	patch := `[{"op":"replace","path":"/spec/charging/circuits/0/limitKW","value":7}]`
	check(t, server.Patch(t.Context(), object, client.RawPatch(types.JSONPatchType, []byte(patch))))
	await(n, "_bay-1/status", "the second limit holds", func(r report) bool { return r.hasLimit(7) })
	n.recordRetained("outpost")
	n.recordState("outpost")
}

func TestRecordInterfaces(t *testing.T) {
	write(t, recorded("flags.txt"), strings.Join(commandLines(t, *programs), "\n")+"\n")
	write(t, recorded("values.yaml"), read(t, *source, chartDir, "values.yaml"))
	write(t, recorded("values.schema.json"), read(t, *source, chartDir, "values.schema.json"))
	write(t, recorded("crd.json"), encode(t, crdSchema(t, *source)))
}
