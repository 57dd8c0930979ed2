package observe

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// scrape returns what an agent with the given status serves.
func scrape(cfg *config.Agent, s status.Status) string {
	var m daemon.Agent
	m.Configure(cfg)
	m.Observe(s)
	response := httptest.NewRecorder()
	m.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return response.Body.String()
}

func TestMetricsFollowTheConventionsAndAreInTheManual(t *testing.T) {
	t.Parallel()
	configs, statuses := crowded(t)
	s := statuses[0]
	s.Conditions = []status.Condition{{Type: "DriverFailed", Message: "the charger"}, {Type: "DriverFailed", Message: "the meter"}}
	text := scrape(&configs[0], s)
	const labels = `network="depot",network_namespace="default"} `
	mustHold(t, text,
		`gamenet_agent_limit_amperes{agent="bay-1",`+labels+fmt.Sprint(s.Site.LimitA),
		`gamenet_agent_circuit_headroom_amperes{agent="bay-1",circuit="carport L2",`+labels+"24 ",
		`gamenet_agent_circuit_limit_watts{agent="bay-1",circuit="house",`+labels+"30000 ",
		`gamenet_agent_car_need_joules{agent="bay-1",`+labels+"1.08e+08 ",
		`gamenet_agent_condition{agent="bay-1",condition="DriverFailed",`+labels+"1 ")
	wantConventions(t, text)
}

// plantStatuses returns those of a roof and of a battery, which knows the grid.
func plantStatuses() []status.Status {
	grid := &status.Grid{ImportKW: -3, BuildingKW: 7, SolarKW: 30, BatteryKW: -20, Peak: &status.Peak{KW: 52, HeldKW: new(60.0)}}
	battery := &status.Battery{CapacityKWh: 40, StoredKWh: new(10.0), OutputKW: new(-20.0), SetPointKW: new(-20.0)}
	return []status.Status{
		{Agent: "roof", Site: &status.Site{Reason: status.FullOutput, Solar: &status.Solar{OutputKW: new(30.0), LimitKW: new(50.0)}}},
		{Agent: "store", Site: &status.Site{Reason: status.StoringSurplus, Battery: battery, Grid: grid}},
	}
}

func TestAPlantHasItsOwnMetricsAndNoneOfAChargers(t *testing.T) {
	t.Parallel()
	var all string
	for _, s := range plantStatuses() {
		text := scrape(&config.Agent{}, s)
		wantConventions(t, text)
		all += strings.ReplaceAll(text, `,network="",network_namespace=""`, "")
	}
	mustHold(t, all, `solar_output_watts{agent="roof"} 30000`, `battery_output_watts{agent="store"} -20000`, `battery_stored_joules{agent="store"} 3.6e+07`,
		`grid_import_watts{agent="store"} -3000`, `grid_peak_watts{agent="store"} 52000`)
	if strings.Contains(all, "gamenet_agent_limit_") || strings.Contains(all, "gamenet_agent_reason") {
		t.Error(all)
	}
}

func wantConventions(t *testing.T, text string) {
	t.Helper()
	if problems, err := promlint.New(strings.NewReader(text)).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("%v %v", problems, err)
	}
	manual := read(t, testenv.Root(t)+"/docs/observing.md")
	for line := range strings.Lines(text) {
		if rest, ours := strings.CutPrefix(line, "# TYPE gamenet_agent_"); ours && !strings.Contains(manual, "`"+strings.Fields(rest)[0]+"`") {
			t.Errorf("docs/observing.md lacks %s", rest)
		}
	}
}

func TestAnAgentsMetricsFollowItsLife(t *testing.T) {
	t.Parallel()
	_, configs := load(t, liveSite(t, 1))
	data, err := configs[0].Marshal()
	if err != nil {
		t.Fatal(err)
	}
	broker, address := mosquitto.New(t, mosquitto.Options{}), testenv.FreeAddress(t)
	parcel, dir := provision.Parcel{Identity: string(configs[0].Identity()), Topic: "parcel", DeliveryKey: provision.NewDeliveryKey(), Config: data}, t.TempDir()
	if err := parcel.Files().Write(dir); err != nil {
		t.Fatal(err)
	}
	args, stopped := []string{"--bundle", dir, "--state-dir", t.TempDir(), "--broker", broker.URL(), "--listen", address}, make(chan error)
	go func() {
		stopped <- daemon.Run(t.Context(), "edge-agent", args, agent.Options{Logger: slog.New(slog.DiscardHandler)})
	}()
	t.Cleanup(func() {
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	url := "http://" + address + "/metrics"
	awaitPage(t, url, `gamenet_agent_condition{agent="bay-1",condition="NoBroker",network="depot",network_namespace="default"} 1`)
	broker.Start()
	testenv.Eventually(t, "the end of the condition", func() bool {
		_, text := get(t, http.MethodGet, url, "")
		return strings.Contains(text, "gamenet_agent_limit_amperes") && !strings.Contains(text, "NoBroker")
	})

	t.Log("an agent that is removed from its network no longer counts against a circuit")
	operator := publish(t, broker.URL()).client
	testenv.Eventually(t, "the end of its metrics", func() bool {
		operator.Publish(mqtt.Message{Topic: parcel.Topic})
		_, text := get(t, http.MethodGet, url, "")
		return strings.Contains(text, "go_goroutines") && !strings.Contains(text, "gamenet_agent")
	})
}

func TestTheChartShipsMonitoringOnRequest(t *testing.T) {
	t.Parallel()
	const on = `watchNamespaces: [depot]
monitoring: {podMonitors: {enabled: true}, alerts: {enabled: true}, dashboard: {enabled: true}, labels: {release: prom}}`
	for values, want := range map[string][]string{"": nil, on: {"ConfigMap", "PodMonitor", "PodMonitor", "PrometheusRule"}} {
		text, err := apiserver.Chart(t, "system", values)
		if err != nil {
			t.Fatal(err)
		}
		var kinds []string
		for _, object := range apiserver.Objects(t, text) {
			if labels := object.GetLabels(); labels["app.kubernetes.io/component"] == "monitoring" {
				kinds = append(kinds, object.GetKind())
				if labels["release"] != "prom" && labels["grafana_dashboard"] != "1" {
					t.Errorf("%s has the labels %v", object.GetName(), labels)
				}
			}
		}
		if slices.Sort(kinds); !slices.Equal(kinds, want) {
			t.Errorf("got %v, want %v", kinds, want)
		}
		if want != nil {
			mustHold(t, string(text), `{"matchNames":["depot"]}`, "{{ $labels.circuit }}", "$__rate_interval")
		}
	}
	for _, interval := range []string{"often", "30s1m"} {
		if _, err := apiserver.Chart(t, "system", "monitoring: {podMonitors: {interval: "+interval+"}}"); err == nil {
			t.Errorf("the interval %s was taken, which Prometheus refuses", interval)
		}
	}
}
