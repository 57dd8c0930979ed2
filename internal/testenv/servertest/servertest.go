// Package servertest runs a server on a real broker, for a made-up site of any size. It has no
// agents: the test's own client publishes what they would.
package servertest

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/auth"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/records"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/pkg/protocol"
)

// The site's name, and its owner's login.
const (
	Network  = "depot"
	Login    = "owner"
	Password = "a test's password"
)

// Site is the server, and the agents' side of its broker. Its last bay has a fault.
type Site struct {
	*server.Server
	URL string
	// Token has the role owner, and Session is a login's cookie.
	Token, Session string
	Agents         *mqtt.Client
	Name           protocol.Network
	tb             testing.TB
}

// Start returns once the server has heard every bay. Fifty bays share a panel.
func Start(tb testing.TB, dataDir string, bays int) *Site {
	tb.Helper()
	return start(tb, dataDir, bays, "")
}

// StartWithPlants is Start for a site whose first agents are the solar plant roof and the battery store. It exports.
func StartWithPlants(tb testing.TB, dataDir string, bays int) *Site {
	tb.Helper()
	s := start(tb, dataDir, bays, `  - {name: roof, solar: {circuit: site, maxKW: 50}}
  - {name: store, battery: {circuit: site, maxKW: 20, capacityKWh: 40}}
`)
	now := time.Now()
	grid := &status.Grid{At: now, ImportKW: -10, BuildingKW: 12, SolarKW: 30, BatteryKW: -8, Peak: &status.Peak{KW: 52, Since: now, At: now, HeldKW: new(52.0)}}
	for name, site := range map[string]*status.Site{
		"roof":  {Reason: status.ExportLimit, Bottleneck: "site", Solar: &status.Solar{OutputKW: new(30.0), LimitKW: new(30.0)}},
		"store": {Reason: status.StoringSurplus, Battery: &status.Battery{StoredKWh: new(12.0), OutputKW: new(-8.0)}, Grid: grid},
	} {
		Publish(s, s.Name.Identity(name).StatusTopic(), status.Status{Version: status.Version, Agent: name, State: status.Converged, Site: site})
	}
	return s
}

func start(tb testing.TB, dataDir string, bays int, firstAgents string) *Site {
	tb.Helper()
	s, ctx := &Site{tb: tb}, tb.Context()
	doc, err := manifest.Read(strings.NewReader(manifestOf(bays, firstAgents)), "site.yaml", ".")
	s.must(err)
	broker, err := embedded.Start()
	s.must(err)
	tb.Cleanup(broker.Close)
	s.Name = compile.NetworkName(doc.Network, "")
	s.Agents, err = mqtt.Connect(mqtt.Options{Brokers: []string{broker.URL()}, ClientID: "agents", Subscriptions: []string{config.ReceiptTopic(s.Name.Identity("server"), "+")}})
	s.must(err)
	tb.Cleanup(s.Agents.Close)
	s.must(s.Agents.WaitReady(ctx))
	for i := range bays {
		s.publishBay(i, i == bays-1)
	}
	s.Server, err = server.Start(ctx, server.Options{DataDir: dataDir, Listen: "0", Currency: "EUR"})
	s.must(err)
	tb.Cleanup(func() { s.must(s.Close()) })
	s.URL = s.Server.URL()
	s.must(s.Follow(ctx, link.Site{Network: doc.Network, MQTT: mqtt.Options{Brokers: []string{broker.URL()}}}))

	hash, err := auth.HashPassword(Password)
	s.must(err)
	s.must(s.Store.SetLogin(ctx, Login, hash))
	session, err := s.Store.StartSession(ctx, Login, time.Now(), time.Hour)
	s.must(err)
	s.Session = "session=" + session
	s.Token, err = s.Store.AddToken(ctx, store.Token{Name: "test", Role: store.Owner})
	s.must(err)
	testenv.Eventually(tb, "the server has heard every bay", func() bool {
		time.Sleep(50 * time.Millisecond)
		_, state := s.Do(http.MethodGet, "/api/v1/networks/"+Network+"/state", "", "Authorization", "Bearer "+s.Token)
		return strings.Count(state, `"stay":`) == bays-bays/4
	})
	return s
}

func manifestOf(bays int, firstAgents string) string {
	var text strings.Builder
	fmt.Fprintf(&text, `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: %s}
spec:
  clients: [{name: server, roles: [Server]}]
  charging:
    timeZone: Europe/Berlin
    price: {mean: 0.3}
    circuits:
    - {name: site, limitKW: %d}
`, Network, 11*bays)
	for panel := range (bays + 49) / 50 {
		fmt.Fprintf(&text, "    - {name: panel-%d, parent: site, limitKW: 300}\n", panel+1)
	}
	text.WriteString("  agents:\n" + firstAgents)
	for i := range bays {
		fmt.Fprintf(&text, "  - {name: bay-%d, charger: {circuit: panel-%d, maxKW: 11, simulated: {}}}\n", i+1, i/50+1)
	}
	return text.String()
}

// publishBay makes every fourth bay free. The others have a car that charges, waits or is full.
func (s *Site) publishBay(i int, faulty bool) {
	now, name := time.Now().UTC(), fmt.Sprint("bay-", i+1)
	site := &status.Site{MaxA: 16, KWPerA: 0.69, SlotMinutes: 15, PlanStart: now.Truncate(15 * time.Minute), Reason: status.NoCar}
	report, present := status.Status{Version: status.Version, Agent: name, State: status.Converged, Site: site}, records.Present{Version: records.Version, Price: 0.3}
	if i%4 < 3 {
		site.Reason = []status.Reason{status.AsPlanned, status.CheaperLater, status.CarFull}[i*i/7%3]
		if site.Reason == status.AsPlanned {
			site.LimitA = 16
		}
		site.Car = &status.Car{Arrival: now, Departure: now.Add(12 * time.Hour), NeedKWh: 30, PlannedKWh: 30, DoneAt: now.Add(6 * time.Hour)}
		present.Stay = &records.Stay{ID: "at-" + name, Revision: 1, Bay: name, Card: fmt.Sprint("CARD-", i+1), Arrival: now, EnergyWh: 5000}
		for t := range 48 {
			report.Decision, site.Prices = append(report.Decision, float64(t%6)), append(site.Prices, 0.3)
		}
	}
	if faulty {
		report.Conditions = []status.Condition{{Type: "DeviceProblem", Message: `the charger says <b id="injected">`}}
	}
	Publish(s, s.Name.Identity(name).StatusTopic(), report)
	Publish(s, config.PresentTopic(s.Name.Identity(name)), present)
}

// Publish retains a message as an agent.
func Publish[T status.Status | records.Present | records.Batch](s *Site, topic string, message T) {
	payload, err := json.Marshal(message)
	s.must(err)
	s.Agents.Publish(mqtt.Message{Topic: topic, Payload: payload, Retain: true})
}

// Do sends a request with pairs of headers, and follows no redirect.
func (s *Site) Do(method, path, body string, headers ...string) (code int, answer string) {
	s.tb.Helper()
	request, err := http.NewRequestWithContext(s.tb.Context(), method, s.URL+path, strings.NewReader(body))
	s.must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	s.must(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	s.must(err)
	return response.StatusCode, string(data)
}

func (s *Site) must(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatal(err)
	}
}
