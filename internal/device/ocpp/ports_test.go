package ocpp

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const otherIdentity, otherPassword = "CP-2", "another password"

// newSharedRig returns a rig whose port also serves otherIdentity, and the function that stops that charger's Server.
func newSharedRig(t *testing.T) (r *rig, stopOther func()) {
	t.Helper()
	r = newRig(t, func(o *Options) { o.Ports = NewPorts(o.Logger) })
	o := r.options
	o.Config.Identity, o.Logger = otherIdentity, slog.New(slog.DiscardHandler)
	o.SecretsDir = devicetest.Secrets(t, map[string]string{"cp/password": otherPassword})
	other, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	stopOther = devicetest.Go(t, other.Run)
	testenv.Eventually(t, "the port serves the other charger", func() bool {
		_, status := r.tryOpen(t, otherIdentity, otherIdentity, otherPassword)
		return status == http.StatusSwitchingProtocols
	})
	return r, stopOther
}

func TestASharedPortLetsInEachChargerByItsOwnPassword(t *testing.T) {
	t.Parallel()
	r, stopOther := newSharedRig(t)
	for _, c := range []struct {
		path, user, password string
		want                 int
	}{
		{"CP-3", "CP-3", password, 404},
		{"", identity, password, 404},
		{identity, identity, otherPassword, 401},
		{identity, otherIdentity, otherPassword, 401},
		{otherIdentity, otherIdentity, password, 401},
		{identity, identity, password, 101},
		{"ocpp/" + otherIdentity, otherIdentity, otherPassword, 101},
	} {
		if _, got := r.tryOpen(t, c.path, c.user, c.password); got != c.want {
			t.Errorf("%+v gets status %d", c, got)
		}
	}

	r.connect(wallbox.Options{})
	stopOther()
	if _, status := r.tryOpen(t, otherIdentity, otherIdentity, otherPassword); status != http.StatusNotFound {
		t.Errorf("a charger whose agent has stopped gets status %d", status)
	}
	r.Set(until(10, quarter, 0))
	if n := r.box.Connects(); n != 1 {
		t.Errorf("the charger connected %d times, as another left its port", n)
	}
	r.kill()
	if conn, err := net.Dial("tcp", r.address()); err == nil {
		_ = conn.Close()
		t.Error("the port is open with no charger left")
	}
}

func TestASharedPortRefusesATakenIdentity(t *testing.T) {
	t.Parallel()
	r, _ := newSharedRig(t)
	twin, err := New(r.options)
	if err == nil {
		err = twin.Run(t.Context())
	}
	if err == nil || !strings.Contains(err.Error(), "already serves a charger with this identity") {
		t.Errorf("Run gives %v", err)
	}
	r.dial(t)
}

// A write that was delayed by 4 s would fail, so each confirmed one was on time.
func TestAFloodOfASharedPortDelaysNoOtherWrite(t *testing.T) {
	t.Parallel()
	r, _ := newSharedRig(t)
	r.connect(wallbox.Options{})

	send := func(kind int, frame string) func() {
		return func() {
			conn, _, err := r.open(otherIdentity, otherIdentity, otherPassword)
			if err != nil {
				return
			}
			defer conn.Close()
			_ = conn.NetConn().SetWriteDeadline(time.Now().Add(time.Second))
			for range 5000 {
				_ = conn.WriteMessage(kind, []byte(frame))
			}
		}
	}
	var silent []net.Conn
	floods := []func(){
		send(websocket.TextMessage, `[2,"h","Heartbeat",{}]`),
		send(websocket.TextMessage, `[2,"d","DataTransfer",{"vendorId":"`+strings.Repeat("x", 500_000)+`"}]`),
		send(websocket.PingMessage, ""),
		func() { _, _, _ = r.open(identity, identity, otherPassword) },
		func() {
			if conn, err := net.Dial("tcp", r.address()); err == nil {
				silent = append(silent, conn)
			}
			if len(silent) > 400 {
				_, silent = silent[0].Close(), silent[1:]
			}
		},
	}
	ctx, stop := context.WithCancel(t.Context())
	var flooding sync.WaitGroup
	var attempts atomic.Int64
	for _, flood := range floods {
		flooding.Go(func() {
			for ; ctx.Err() == nil; attempts.Add(1) {
				flood()
			}
		})
	}
	defer func() {
		stop()
		flooding.Wait()
		for _, conn := range silent {
			_ = conn.Close()
		}
	}()
	for i := 0; i < 20 || attempts.Load() < 2000; i++ {
		limitA := float64(6 + i%10)
		r.Set(until(limitA, quarter, 0))
		r.wantLimit(1, 0, limitA)
	}
	if n := r.box.Connects(); n != 1 {
		t.Errorf("the charger connected %d times", n)
	}
}

func TestC15AChargerWithNoSubprotocolOrAnOddOriginIsServed(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	request := http.Request{Header: http.Header{"Origin": {"file://"}}}
	request.SetBasicAuth(identity, password)
	conn, response, err := new(websocket.Dialer).Dial("ws://"+r.address()+"/"+identity, request.Header)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	// Only OCPP 1.6 has this form of the call.
	if got := exchange(conn, `[2,"a","Authorize",{"idTag":"card"}]`); !strings.Contains(got, "idTagInfo") {
		t.Errorf("the charger gets %s", got)
	}
}

// openSecure returns the HTTP status of a request for a WebSocket over TLS, or 0 if the handshake fails.
func (r *rig) openSecure(serverCert []byte, client *tls.Config) int {
	client.RootCAs = x509.NewCertPool()
	client.RootCAs.AppendCertsFromPEM(serverCert)
	request := http.Request{Header: http.Header{}}
	request.SetBasicAuth(identity, password)
	conn, response, _ := (&websocket.Dialer{TLSClientConfig: client}).Dial("wss://"+r.address()+"/"+identity, request.Header)
	if response == nil {
		return 0
	}
	defer response.Body.Close()
	if conn != nil {
		_ = conn.Close()
	}
	return response.StatusCode
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestC20AnOptionServesRSAKeyExchange(t *testing.T) {
	t.Parallel()
	key := must(rsa.GenerateKey(rand.Reader, 2048))
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	for allowed, want := range map[bool]int{false: 0, true: http.StatusSwitchingProtocols} {
		r := newRig(t, func(o *Options) {
			o.Config.TLSCert, o.Config.TLSKey, o.Config.AllowRSAKeyExchange = "tls/tls.crt", "tls/tls.key", allowed
			o.SecretsDir = devicetest.Secrets(t, map[string]string{"cp/password": password, "tls/tls.crt": string(cert), "tls/tls.key": string(keyPEM)})
		})
		for _, suite := range []uint16{tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384} {
			if got := r.openSecure(cert, &tls.Config{MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{suite}}); got != want {
				t.Errorf("with the option %t, %s gets status %d", allowed, tls.CipherSuiteName(suite), got)
			}
		}
		if got := r.openSecure(cert, &tls.Config{MaxVersion: tls.VersionTLS12}); got != http.StatusSwitchingProtocols {
			t.Errorf("with the option %t, the usual suites get status %d", allowed, got)
		}
	}
}

func TestSecurityProfile3LetsInOnlyTheChargersCertificate(t *testing.T) {
	t.Parallel()
	ours, foreign := must(pki.NewCA(time.Now(), time.Hour)), must(pki.NewCA(time.Now(), time.Hour))
	issue := func(ca *pki.CA, name string, hosts ...string) pki.Pair {
		return must(ca.Ensure(pki.Pair{}, pki.Subject{Name: name, Hosts: hosts}, time.Now(), time.Hour))
	}
	server := issue(ours, "agent", "127.0.0.1")
	r := newRig(t, func(o *Options) {
		o.Config = config.OCPP{Identity: identity, Port: o.Config.Port, TLSCert: "tls/tls.crt", TLSKey: "tls/tls.key", ClientCA: "tls/ca.crt", CommonName: "SN-1"}
		o.SecretsDir = devicetest.Secrets(t, map[string]string{"tls/ca.crt": string(ours.Cert), "tls/tls.crt": string(server.Cert), "tls/tls.key": string(server.Key)})
	})
	for name, c := range map[string]struct {
		pair pki.Pair
		want int
	}{
		"no certificate":         {want: 403},
		"another charger's":      {issue(ours, "SN-2"), 403},
		"another authority's":    {issue(foreign, "SN-1"), 403},
		"another server's":       {issue(ours, "SN-1", "127.0.0.1"), 403},
		"its own":                {issue(ours, "SN-1"), 101},
		"the port's, as gateway": {server, 101},
	} {
		client := new(tls.Config)
		if c.pair.Cert != nil {
			client.Certificates = []tls.Certificate{must(tls.X509KeyPair(c.pair.Cert, c.pair.Key))}
		}
		if got := r.openSecure(server.Cert, client); got != c.want {
			t.Errorf("%s: status %d, want %d", name, got, c.want)
		}
	}
}
