package daemon

import (
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"gamenet.dev/gamenet/internal/base/version"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Prometheus wants base units.
const (
	wattsPerKW   = 1000
	joulesPerKWh = 3.6e6
)

// Agent makes metrics of the latest status whenever it is scraped, so none outlives the car or the
// circuit that it is about. It is safe for concurrent use.
type Agent struct {
	mu      sync.Mutex
	network protocol.Network
	latest  *status.Status
}

// Configure is an agent.Options.OnConfig.
func (a *Agent) Configure(cfg *config.Agent) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.network = cfg.Network
}

// Observe is an agent.Options.OnStatus.
func (a *Agent) Observe(s status.Status) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.latest = &s
}

// Forget drops the status of an agent that has stopped.
func (a *Agent) Forget() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.latest = nil
}

// Handler serves the metrics, with those of the process.
func (a *Agent) Handler() http.Handler { return metricsHandler(a) }

func metricsHandler(agents prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(agents, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor takes more memory than a small device would care to spend on so few lines.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: 4, ErrorHandling: promhttp.ContinueOnError})
}

// Describe implements prometheus.Collector. It describes nothing, as the metrics come and go.
func (a *Agent) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (a *Agent) Collect(out chan<- prometheus.Metric) {
	a.mu.Lock()
	s, network := a.latest, a.network
	a.mu.Unlock()
	if s == nil {
		return
	}
	// These are the operator's labels too. Prometheus gives "namespace" to the pod that it scrapes.
	w := writer{out, prometheus.Labels{"network_namespace": network.Namespace, "network": network.Name, "agent": s.Agent}}
	w.agent(s)
	if s.Site != nil {
		w.site(s.Site)
	}
}

type writer struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

// with returns a writer that adds a label.
func (w writer) with(name, value string) writer {
	w.labels = maps.Clone(w.labels)
	w.labels[name] = value
	return w
}

func (w writer) write(kind prometheus.ValueType, name, help string, value float64) {
	desc := prometheus.NewDesc("gamenet_agent_"+name, help, nil, w.labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	w.out <- metric
}

func (w writer) gauge(name, help string, value float64) {
	w.write(prometheus.GaugeValue, name, help, value)
}

func (w writer) counter(name, help string, value uint64) {
	w.write(prometheus.CounterValue, name+"_total", help, float64(value))
}

func (w writer) flag(name, help string, holds bool) {
	value := 0.0
	if holds {
		value = 1
	}
	w.gauge(name, help, value)
}

func (w writer) agent(s *status.Status) {
	w.with("version", version.String()).with("config", s.Hash.String()).gauge("info", "1, with the program's version and the config's hash.", 1)
	for _, state := range []status.State{status.Connecting, status.Waiting, status.Running, status.Converged, status.Exhausted, status.Diverged} {
		w.with("state", string(state)).flag("state", "1 for the state that the agent is in, and 0 for the others.", state == s.State)
	}
	var seen []string
	for _, c := range s.Conditions {
		if !slices.Contains(seen, c.Type) {
			seen = append(seen, c.Type)
			w.with("condition", c.Type).gauge("condition", "1, only while the condition holds.", 1)
		}
	}
	w.gauge("round", "The round that the agent is in; on a live site, the rounds of the last plan.", float64(s.Round))
	w.gauge("residual", "The largest step in the latest window of rounds, relative to the largest decision.", s.Residual)
	w.gauge("missing_neighbours", "Neighbours that take no part.", float64(len(s.Missing)))

	t := &s.Traffic
	w.counter("plans", "Plans begun.", t.Plans)
	w.counter("sent_messages", "Messages sent to neighbours.", t.Sent)
	w.counter("sent_bytes", "Bytes sent to neighbours.", t.SentBytes)
	w.counter("resent_messages", "Messages that asked a neighbour again, or answered such a request.", t.Resent)
	for reason, count := range map[string]uint64{
		"stale": t.Stale, "malformed": t.Malformed, "other_version": t.OtherVersion, "other_game": t.OtherGame, "other_clock": t.OtherClock,
	} {
		w.with("reason", reason).counter("dropped_messages", "Messages from neighbours that were of no use. Some stale ones are normal.", count)
	}
}

func (w writer) site(s *status.Site) {
	switch {
	case s.Solar != nil:
		w.solar(s.Solar)
	case s.Battery != nil:
		w.battery(s.Battery)
	default:
		w.charger(s)
	}
	if s.Solar != nil || s.Battery != nil {
		w.with("reason", string(s.Reason)).gauge("plant_reason", "1, with the reason for the set point of a solar plant or a battery.", 1)
	}
	if s.Grid != nil {
		w.grid(s.Grid)
	}
	w.rails(s.Rails)
}

func (w writer) charger(s *status.Site) {
	w.with("reason", string(s.Reason)).gauge("reason", "1, with the reason for the charger's limit.", 1)
	w.gauge("limit_amperes", "The charger's limit on each phase.", s.LimitA)
	w.gauge("limit_watts", "The charger's limit as power.", s.LimitA*s.KWPerA*wattsPerKW)
	w.gauge("plan_amperes", "The current that the plan asks for now.", s.PlanA)
	w.gauge("fallback_amperes", "The limit to which the charger falls without its agent.", s.FallbackA)
	w.counter("limit_writes", "Limits written to the charger.", s.Writes)
	if s.DrawA != nil {
		w.gauge("draw_amperes", "The current of the charger's busiest phase, where it is measured.", *s.DrawA)
	}
	if car := s.Car; car != nil {
		w.gauge("car_need_joules", "The energy that the car wants in its session.", car.NeedKWh*joulesPerKWh)
		w.gauge("car_delivered_joules", "The energy that the car has got in its session.", car.DeliveredKWh*joulesPerKWh)
		w.gauge("car_planned_joules", "The energy that the car will have got when its plan ends.", car.PlannedKWh*joulesPerKWh)
		w.gauge("car_departure_timestamp_seconds", "When the car is expected to leave.", float64(car.Departure.Unix()))
	}
}

func (w writer) rails(rails []status.Rail) {
	for _, r := range rails {
		rail, unit, scale := w.with("circuit", r.Name), "amperes", 1.0
		if r.Unit == "kW" {
			unit, scale = "watts", wattsPerKW
		}
		rail.gauge("circuit_limit_"+unit, "The limit of a circuit above the charger, other load included.", r.Limit*scale)
		rail.gauge("circuit_headroom_"+unit, "What all the circuit's chargers may take, as far as this agent knows.", r.Headroom*scale)
		rail.gauge("circuit_granted_"+unit, "What this charger's limit takes of the circuit's headroom.", r.Used*scale)
		rail.gauge("circuit_silent_"+unit, "What the chargers of silent agents may take of the circuit's headroom, as far as this agent knows.", r.Silent*scale)
	}
}
