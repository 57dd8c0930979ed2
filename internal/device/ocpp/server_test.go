package ocpp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// open asks for a WebSocket. The status is 0 if no HTTP answer came.
func (r *rig) open(path, user, password string) (conn *websocket.Conn, status int, err error) {
	request := http.Request{Header: http.Header{}}
	if user != "" {
		request.SetBasicAuth(user, password)
	}
	conn, response, err := (&websocket.Dialer{Subprotocols: []string{"ocpp1.6"}}).Dial("ws://"+r.address()+"/"+path, request.Header)
	if response == nil {
		return nil, 0, err
	}
	defer response.Body.Close()
	if conn != nil {
		_ = conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	}
	return conn, response.StatusCode, err
}

// tryOpen returns a socket that lasts as long as the test, or the HTTP status.
func (r *rig) tryOpen(t *testing.T, path, user, password string) (*websocket.Conn, int) {
	t.Helper()
	conn, status, err := r.open(path, user, password)
	if status == 0 {
		t.Fatal(err)
	}
	if conn != nil {
		t.Cleanup(func() { _ = conn.Close() })
	}
	return conn, status
}

// dial returns a bare socket that the station serves.
func (r *rig) dial(t *testing.T) *websocket.Conn {
	t.Helper()
	conn, status := r.tryOpen(t, identity, identity, password)
	if conn == nil || !strings.HasPrefix(exchange(conn, `[2,"h","Heartbeat",{}]`), "[3") {
		t.Fatalf("the station does not serve its charger: status %d", status)
	}
	return conn
}

// exchange returns the answer to a frame, or "closed". It ignores the station's own calls.
func exchange(conn *websocket.Conn, frame string) string {
	_ = conn.WriteMessage(websocket.TextMessage, []byte(frame))
	for {
		_, data, err := conn.ReadMessage()
		if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
			return "silence"
		}
		if err != nil {
			return "closed"
		}
		if !strings.HasPrefix(string(data), "[2") {
			return string(data)
		}
	}
}

func closes(conn *websocket.Conn) bool {
	for {
		if _, _, err := conn.ReadMessage(); err != nil {
			timeout, ok := errors.AsType[net.Error](err)
			return !ok || !timeout.Timeout()
		}
	}
}

func TestOnlyTheChargerIsLetIn(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	raw, _ := hex.DecodeString(password)
	for _, c := range []struct {
		path, user, password string
		want                 int
	}{
		{"CP-2", "CP-2", password, 404},
		{"", identity, password, 404},
		{identity, "", "", 401},
		{identity, identity, "", 401},
		{identity, identity, password[:8], 401},
		{identity, "CP-2", password, 401},
		{identity, identity, password, 101},
		{"steve/websocket/" + identity, identity, string(raw), 101},
	} {
		if _, got := r.tryOpen(t, c.path, c.user, c.password); got != c.want {
			t.Errorf("%+v gets status %d", c, got)
		}
	}
}

func TestAMissingPasswordLetsNobodyIn(t *testing.T) {
	t.Parallel()
	o := Options{Config: config.OCPP{Identity: identity}, ListenHost: "127.0.0.1", Logger: devicetest.Logger(t)}
	if _, err := New(o); err == nil {
		t.Error("a station starts with no password")
	}
	o.SecretsDir = devicetest.Secrets(t, map[string]string{"cp/empty": "\n"})
	for _, o.Config.Password = range []config.Secret{"cp/empty", "cp/absent"} {
		s, err := New(o)
		if err == nil {
			err = s.Run(t.Context())
		}
		if err == nil || !strings.Contains(err.Error(), string(o.Config.Password)) {
			t.Errorf("with the password %s, Run gives %v", o.Config.Password, err)
		}
	}
}

func TestTLS(t *testing.T) {
	t.Parallel()
	ca, err := pki.NewCA(time.Now(), time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	pair, err := ca.Ensure(pki.Pair{}, pki.Subject{Name: "agent", Hosts: []string{"127.0.0.1"}}, time.Now(), time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, func(o *Options) {
		o.Config.TLSCert, o.Config.TLSKey = "tls/tls.crt", "tls/tls.key"
		o.SecretsDir = devicetest.Secrets(t, map[string]string{"cp/password": password, "tls/tls.crt": string(pair.Cert), "tls/tls.key": string(pair.Key)})
	})
	if _, status := r.tryOpen(t, identity, identity, password); status != http.StatusBadRequest {
		t.Errorf("plain text gets status %d", status)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pair.Cert)
	r.connect(wallbox.Options{URL: "wss://" + r.address(), TLS: &tls.Config{RootCAs: roots}})
	r.Set(until(10, quarter, 0))
	r.wantLimit(1, 0, 10)
}

// A frame with no id to answer is dropped, so the next answer is that to the call after it.
var badFrames = map[string]string{
	``:                                "currentTime",
	`{}`:                              "currentTime",
	`[2]`:                             "currentTime",
	`[2,7,"Heartbeat",{}]`:            "currentTime",
	strings.Repeat("[", 50_000):       "currentTime",
	`[2,"a","Heartbeat",{`:            "FormationViolation",
	"[2,\"\xff\",\"x\",{}]":           "NotImplemented",
	`[2,"a","Heartbeat"]`:             "FormationViolation",
	`[2,"a","Heartbeat",[]]`:          "FormationViolation",
	`[2,"a",5,{}]`:                    "FormationViolation",
	`[2,"a","SetChargingProfile",{}]`: "NotImplemented",
	`[2,"a","StartTransaction",{}]`:   "ProtocolError",
	`[2,"a","StopTransaction",null]`:  "ProtocolError",
	`[2,"a","StatusNotification",{"connectorId":-1,"status":"Available"}]`: "ProtocolError",
	`[2,"a","MeterValues",{"connectorId":1e99}]`:                           "TypeConstraintViolation",
	`[2,"a","Authorize",{"idTag":{}}]`:                                     "TypeConstraintViolation",
}

func TestBadFramesGetAnErrorOrAreDropped(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for frame, want := range badFrames {
		conn := r.dial(t)
		_ = conn.WriteMessage(websocket.TextMessage, []byte(frame))
		if got := exchange(conn, `[2,"h","Heartbeat",{}]`); !strings.Contains(got, want) {
			t.Errorf("%.60q gets %s, want %s", frame, got, want)
		}
	}
	huge := `[2,"a","DataTransfer",{"vendorId":"` + strings.Repeat("x", rpc.MaxFrameBytes) + `"}]`
	if got := exchange(r.dial(t), huge); got != "closed" {
		t.Errorf("an oversized frame gets %.60s", got)
	}
	r.connect(wallbox.Options{})
	r.Set(until(10, quarter, 0))
}

func TestAFloodClosesTheSocket(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for _, frame := range []string{`[2,"%d","Heartbeat",{}]`, `[3,"%d",{"status":"Accepted"}]`, `[9,"%d"]`} {
		conn := r.dial(t)
		for i := range 2000 {
			_ = conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, frame, i))
		}
		if !closes(conn) {
			t.Errorf("the socket survives a flood of %s", frame)
		}
	}
}

// A charger that garbles its answer has confirmed nothing, and one that gives none has its socket reset.
func TestOnlyAcceptedConfirmsAWrite(t *testing.T) {
	t.Parallel()
	for _, answer := range []string{`[3,%s,{}]`, `[3,%s,{"status":7}]`, `[4,%s,"InternalError","",{}]`, `[3,"other",{"status":"Accepted","id":%s}]`} {
		t.Run(answer, func(t *testing.T) {
			t.Parallel()
			r := newRig(t)
			conn, closed := r.dial(t), make(chan struct{})
			go func() {
				defer close(closed)
				for {
					var call []json.RawMessage
					if conn.ReadJSON(&call) != nil {
						return
					}
					frame := `[3,%s,{}]`
					if string(call[2]) == `"SetChargingProfile"` {
						frame = answer
					}
					_ = conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, frame, call[1]))
				}
			}()
			r.Online()
			err := r.Try(until(10, quarter, 0))
			if errors.Is(err, rpc.ErrUnanswered) {
				testenv.Receive(t, "the socket to close", closed)
			} else if !errors.Is(err, station.ErrRefused) {
				t.Errorf("the write gives %v", err)
			}
		})
	}
}

// It is not parallel, since it counts the whole process.
func TestAThousandReconnectsLeakNothing(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Logger = slog.New(slog.DiscardHandler) })
	last := r.dial(t)
	testenv.WantNoLeak(t, func() { // The charger never closes its old socket.
		conn, _, err := r.open(identity, identity, password)
		if err != nil || !strings.HasPrefix(exchange(conn, `[2,"h","Heartbeat",{}]`), "[3") || !closes(last) {
			t.Fatalf("the new socket does not replace the old: %v", err)
		}
		_ = last.Close()
		last = conn
	})
	_ = last.Close()
}

// namedVersion answers every call with its own name.
type namedVersion string

func (v namedVersion) Subprotocol() string { return string(v) }

func (v namedVersion) Serve(conn *rpc.Conn) error {
	return conn.Serve(func(context.Context, string, json.RawMessage) rpc.Reply { return rpc.Result(v) })
}

func TestAHandlerOnAnyServerGivesTheChargerItsVersion(t *testing.T) {
	t.Parallel()
	h, err := NewHandler(config.OCPP{Identity: identity, AllowUnauthenticated: true}, "", devicetest.Logger(t), namedVersion("new"), namedVersion("old"))
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(h)
	defer server.Close()
	defer h.Close()
	for offer, want := range map[string]string{"old": `"old"`, "OLD": `"old"`, "other old new": `"old"`, "new old": `"new"`, "other": "closed"} {
		conn, response, err := (&websocket.Dialer{Subprotocols: strings.Fields(offer)}).Dial("ws://"+server.Listener.Addr().String()+"/"+identity, nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetReadDeadline(time.Now().Add(testenv.Patience))
		if got := exchange(conn, `[2,"h","Heartbeat",{}]`); !strings.Contains(got, want) {
			t.Errorf("an offer of %q gets %s, want %s", offer, got, want)
		}
		_, _ = conn.Close(), response.Body.Close()
	}
}
