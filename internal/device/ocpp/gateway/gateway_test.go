package gateway_test

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp"
	"gamenet.dev/gamenet/internal/device/ocpp/gateway"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/program"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const password = "made-up-password"

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func portOf(address string) int {
	return must(strconv.Atoi(address[strings.LastIndex(address, ":")+1:]))
}

// rig is a gateway's folder, and one of its ports.
type rig struct {
	t            *testing.T
	dir, address string
}

func newRig(t *testing.T) *rig {
	if runtime.GOOS != "linux" {
		t.Skip("the gateway needs Linux")
	}
	t.Parallel()
	return &rig{t, t.TempDir(), testenv.FreeAddress(t)}
}

func (r *rig) write(data []byte) {
	if err := (fileset.Set{gateway.TableFile: data}).Write(r.dir); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) route(secure *gateway.TLS, routes ...gateway.Route) {
	var sites []gateway.Site
	for _, route := range routes {
		sites = append(sites, gateway.Site{Network: route.Identity, Port: portOf(r.address), TLS: secure, Routes: []gateway.Route{route}})
	}
	r.write(must(json.Marshal(must(gateway.NewTable(sites)))))
}

func (r *rig) start() {
	devicetest.Go(r.t, func(ctx context.Context) error {
		gateway.Run(ctx, gateway.Options{Dir: r.dir, Interval: 10 * time.Millisecond, ListenHost: "127.0.0.1", Logger: devicetest.Logger(r.t)})
		return nil
	})
}

// open returns a charger's socket, or else the HTTP status, which is 0 if no answer came.
func (r *rig) open(identity, password string, secure *tls.Config) (*websocket.Conn, int) {
	request, scheme := http.Request{Header: http.Header{}}, "ws://"
	request.SetBasicAuth(identity, password)
	if secure != nil {
		scheme = "wss://"
	}
	conn, response, _ := (&websocket.Dialer{Subprotocols: []string{"other", "ocpp1.6"}, TLSClientConfig: secure}).Dial(scheme+r.address+"/ocpp/"+identity, request.Header)
	if response == nil {
		return nil, 0
	}
	defer response.Body.Close()
	if conn != nil {
		_ = conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	}
	return conn, response.StatusCode
}

func (r *rig) awaitStatus(want int, identity, password string, secure *tls.Config) {
	r.t.Helper()
	testenv.Eventually(r.t, identity+" gets status "+strconv.Itoa(want), func() bool {
		conn, status := r.open(identity, password, secure)
		if conn != nil {
			_ = conn.Close()
		}
		return status == want
	})
}

// agent runs a charger's real driver.
func (r *rig) agent(c config.OCPP, secrets map[string]string) (gateway.Route, *devicetest.Layer) {
	address := testenv.FreeAddress(r.t)
	c.Port, c.Purpose, c.Authorize = portOf(address), station.PurposeMax, config.AuthorizeAll
	server := must(ocpp.New(ocpp.Options{
		Config: c, Rating: config.Rating{Phases: 3, Volts: 230, MaxKW: 11.04},
		ListenHost: "127.0.0.1", SecretsDir: devicetest.Secrets(r.t, secrets), Logger: devicetest.Logger(r.t),
	}))
	devicetest.Go(r.t, server.Run)
	return gateway.Route{Identity: c.Identity, Agent: address}, devicetest.Observe(r.t, server.Station().Connector(1))
}

func (r *rig) agentWithPassword(identity string) (gateway.Route, *devicetest.Layer) {
	return r.agent(config.OCPP{Identity: identity, Password: "cp/password"}, map[string]string{"cp/password": password + identity})
}

func (r *rig) wantLimitToArrive(layer *devicetest.Layer, box *wallbox.Wallbox, limitA float64) {
	r.t.Helper()
	layer.Set(devicetest.Until(limitA, time.Hour, 0))
	if gotA := box.LimitA(1, time.Now()); gotA != limitA {
		r.t.Errorf("%s has %g A, want %g A", box.Identity, gotA, limitA)
	}
}

func TestChargersOfTwoNetworksReachTheirOwnAgents(t *testing.T) {
	r := newRig(t)
	north, northLayer := r.agentWithPassword("north")
	south, southLayer := r.agentWithPassword("south")
	r.route(nil, north, gateway.Route{Identity: "dead", Agent: testenv.FreeAddress(t)})
	r.start()
	r.awaitStatus(http.StatusUnauthorized, "north", password+"south", nil)
	r.awaitStatus(http.StatusNotFound, "south", password+"south", nil)
	r.awaitStatus(http.StatusBadGateway, "dead", password, nil)
	northBox := wallbox.Start(t, wallbox.Options{URL: "ws://" + r.address, Identity: "north", Password: password + "north"})
	northLayer.Online()

	r.route(nil, north, south)
	southBox := wallbox.Start(t, wallbox.Options{URL: "ws://" + r.address, Identity: "south", Password: password + "south"})
	southLayer.Online()
	r.write([]byte(`{"version":2}`))
	// The wait also shows that the connections outlive the age of their first stamp.
	time.Sleep(5 * time.Second)
	r.awaitStatus(http.StatusUnauthorized, "south", "wrong", nil)
	r.wantLimitToArrive(northLayer, northBox, 10)
	r.wantLimitToArrive(southLayer, southBox, 7)
	if northBox.Connects() != 1 || southBox.Connects() != 1 {
		t.Errorf("the chargers connected %d and %d times", northBox.Connects(), southBox.Connects())
	}

	r.route(nil)
	r.awaitStatus(0, "north", "", nil)
}

func TestAFloodThroughTheGatewayDelaysNoOtherWrite(t *testing.T) {
	r := newRig(t)
	calm, layer := r.agentWithPassword("calm")
	loud, _ := r.agentWithPassword("loud")
	r.route(nil, calm, loud)
	r.start()
	box := wallbox.Start(t, wallbox.Options{URL: "ws://" + r.address, Identity: "calm", Password: password + "calm"})
	layer.Online()
	r.awaitStatus(http.StatusSwitchingProtocols, "loud", password+"loud", nil)

	var flooding sync.WaitGroup
	defer flooding.Wait()
	for _, kind := range []int{websocket.TextMessage, websocket.PingMessage} {
		flooding.Go(func() {
			for range 10 {
				if conn, _ := r.open("loud", password+"loud", nil); conn != nil {
					for range 2000 {
						_ = conn.WriteMessage(kind, []byte(`[2,"h","Heartbeat",{}]`))
					}
					_ = conn.Close()
				}
			}
		})
	}
	flooded := make(chan struct{})
	flooding.Go(func() {
		defer close(flooded)
		for range 300 {
			r.open("calm", "wrong", nil)
			r.open("unknown", "wrong", nil)
		}
	})
	// A write that was delayed by 4 s would fail.
	for i, done := 0, false; !done; i++ {
		r.wantLimitToArrive(layer, box, float64(6+i%10))
		select {
		case <-flooded:
			done = true
		default:
		}
	}
	if n := box.Connects(); n != 1 {
		t.Errorf("the charger connected %d times", n)
	}
}

func TestTLSAndTheChargersCertificate(t *testing.T) {
	r := newRig(t)
	ca := must(pki.NewCA(time.Now(), time.Hour))
	issue := func(name string, hosts ...string) pki.Pair {
		return must(ca.Ensure(pki.Pair{}, pki.Subject{Name: name, Hosts: hosts}, time.Now(), time.Hour))
	}
	agent := func(identity string, pair pki.Pair) (gateway.Route, *devicetest.Layer) {
		route, layer := r.agent(config.OCPP{Identity: identity, TLSCert: "s/crt", TLSKey: "s/key", ClientCA: "s/ca"},
			map[string]string{"s/crt": string(pair.Cert), "s/key": string(pair.Key), "s/ca": string(ca.Cert)})
		route.ClientCAPEM, route.CommonName = string(ca.Cert), identity
		return route, layer
	}
	showing := func(name string) *tls.Config {
		pair, roots := issue(name), x509.NewCertPool()
		roots.AppendCertsFromPEM(ca.Cert)
		return &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{must(tls.X509KeyPair(pair.Cert, pair.Key))}}
	}
	site := issue("site", "127.0.0.1")
	ours, layer := agent("ours", site)
	impostor, _ := agent("impostor", issue("site", "127.0.0.1"))
	r.route(&gateway.TLS{Secret: "s", CertPEM: string(site.Cert), KeyPEM: string(site.Key)}, ours, impostor)
	r.start()

	box := wallbox.Start(t, wallbox.Options{URL: "wss://" + r.address, Identity: "ours", TLS: showing("ours")})
	layer.Online()
	r.awaitStatus(http.StatusForbidden, "ours", "", showing("impostor"))
	r.awaitStatus(http.StatusBadGateway, "impostor", "", showing("impostor"))
	r.wantLimitToArrive(layer, box, 10)
}

// bareTunnel returns both ends of a connection through a gateway that is running. The agent's end answers pings.
func (r *rig) bareTunnel() (agent, charger *websocket.Conn, agentEnded <-chan struct{}) {
	accepted, ended := make(chan *websocket.Conn, 1), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		conn := must(new(websocket.Upgrader).Upgrade(w, request, nil))
		defer close(ended)
		defer conn.Close()
		accepted <- conn
		for {
			if _, _, err := conn.ReadMessage(); err != nil {
				return
			}
		}
	}))
	r.t.Cleanup(server.Close)
	// A new identity cannot take an earlier route, while the gateway has yet to read this one.
	identity := rand.Text()
	r.route(nil, gateway.Route{Identity: identity, Agent: server.Listener.Addr().String()})
	testenv.Eventually(r.t, "the charger connects", func() bool {
		charger, _ = r.open(identity, "", nil)
		return charger != nil
	})
	r.t.Cleanup(func() { _ = charger.Close() })
	agent = <-accepted
	_ = agent.WriteMessage(websocket.TextMessage, []byte("in time"))
	if _, message, err := charger.ReadMessage(); string(message) != "in time" {
		r.t.Fatalf("the charger reads %q, %v", message, err)
	}
	return agent, charger, ended
}

func (r *rig) startProcess() *program.Process {
	return program.Start(r.t, program.Build(r.t, "ocpp-gateway")+"/ocpp-gateway", "--routes", r.dir, "--ocpp-host", "127.0.0.1", "--probes", "127.0.0.1:0")
}

func wantReset(t *testing.T, charger *websocket.Conn) {
	t.Helper()
	if _, message, err := charger.ReadMessage(); !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("the charger reads %q and %v, want a reset", message, err)
	}
}

func TestTheAgentsResetIsPassedOn(t *testing.T) {
	r := newRig(t)
	r.start()
	agent, charger, _ := r.bareTunnel()
	_ = agent.NetConn().(*net.TCPConn).SetLinger(0)
	_ = agent.Close()
	wantReset(t, charger)
}

func TestAFrozenGatewayDropsWhatWaitedForItAndAKilledOneResets(t *testing.T) {
	r := newRig(t)
	process := r.startProcess()
	agent, charger, _ := r.bareTunnel()
	process.Signal(syscall.SIGSTOP)
	// Each thread takes the signal by itself.
	time.Sleep(time.Second)
	_ = agent.WriteMessage(websocket.TextMessage, []byte("late"))
	time.Sleep(4 * time.Second)
	process.Signal(syscall.SIGCONT)
	wantReset(t, charger)

	_, charger, _ = r.bareTunnel()
	process.Kill()
	wantReset(t, charger)
}

// The message fits the gateway's socket, but not the charger's, so only the kernel can give up on it.
func TestAnAgentThatFallsSilentLosesItsCharger(t *testing.T) {
	r := newRig(t)
	r.start()
	silent, ended := make(chan struct{}), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		// It reads nothing, so it answers no ping, though its kernel takes them.
		defer must(new(websocket.Upgrader).Upgrade(w, request, nil)).Close()
		close(silent)
		<-ended
	}))
	defer server.Close()
	defer close(ended)
	r.route(nil, gateway.Route{Identity: "a", Agent: server.Listener.Addr().String()})
	var charger *websocket.Conn
	testenv.Eventually(t, "the charger connects", func() bool {
		charger, _ = r.open("a", "", nil)
		return charger != nil
	})
	defer charger.Close()
	<-silent
	wantReset(t, charger)
}

func TestAMessageThatTheChargerDoesNotTakeEndsTheConnection(t *testing.T) {
	r := newRig(t)
	r.start()
	agent, charger, ended := r.bareTunnel()
	_ = charger.NetConn().(*net.TCPConn).SetReadBuffer(1)
	_ = agent.WriteMessage(websocket.TextMessage, make([]byte, 200<<10))
	testenv.Receive(t, "the connection to end", ended)
}

func TestPingsPassThroughButStampsDoNot(t *testing.T) {
	r := newRig(t)
	r.start()
	agent, charger, _ := r.bareTunnel()
	var heard []string
	charger.SetPingHandler(func(payload string) error { heard = append(heard, "ping "+payload); return nil })
	charger.SetPongHandler(func(payload string) error {
		heard = append(heard, "pong "+payload)
		_ = agent.WriteControl(websocket.PingMessage, []byte("agent"), time.Time{})
		return agent.WriteMessage(websocket.TextMessage, nil)
	})
	_ = charger.WriteControl(websocket.PingMessage, []byte("charger"), time.Time{})
	if _, _, err := charger.ReadMessage(); err != nil || strings.Join(heard, ", ") != "pong charger, ping agent" {
		t.Errorf("the charger hears %q, %v", heard, err)
	}
}
