package wallbox

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"github.com/lorenzodonini/ocpp-go/ocpp"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/firmware"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/localauth"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/remotetrigger"
	"github.com/lorenzodonini/ocpp-go/ocpp1.6/smartcharging"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/authorization"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/availability"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/diagnostics"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/meter"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/provisioning"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/remotecontrol"
	smartcharging201 "github.com/lorenzodonini/ocpp-go/ocpp2.0.1/smartcharging"
	"github.com/lorenzodonini/ocpp-go/ocpp2.0.1/transactions"
	"github.com/lorenzodonini/ocpp-go/ocppj"
	"github.com/lorenzodonini/ocpp-go/ws"
)

// ErrLost is a call's error when its connection ends.
var ErrLost = errors.New("the connection ended")

// Wire is one connection, made by an OCPP library that is not ours.
type Wire interface {
	// Call sends a request and waits for its result. It is used by one goroutine.
	Call(action string, payload json.RawMessage) (json.RawMessage, error)
	// Done closes when the connection ends.
	Done() <-chan struct{}
	Close()
}

// Peer is the charge point as a Wire sees it.
type Peer interface {
	// Answer handles a call. Nil is the error NotImplemented.
	Answer(action string, payload json.RawMessage) json.RawMessage
	// Violated records a message from the central system that the library refused.
	Violated(what string)
}

// Dial connects a charge point.
type Dial func(Options, Peer) (Wire, error)

var features = []*ocpp.Profile{core.Profile, smartcharging.Profile, remotetrigger.Profile, firmware.Profile, localauth.Profile}

var features201 = []*ocpp.Profile{
	authorization.Profile, availability.Profile, diagnostics.Profile, meter.Profile, provisioning.Profile,
	remotecontrol.Profile, smartcharging201.Profile, transactions.Profile,
}

// Subprotocol names the wallbox's version of OCPP.
func (o Options) Subprotocol() string {
	if o.V201 {
		return "ocpp2.0.1"
	}
	return "ocpp1.6"
}

func (o Options) dialer() (websocket.Dialer, http.Header) {
	request := http.Request{Header: http.Header{}}
	if o.Password != "" {
		request.SetBasicAuth(o.Identity, o.Password)
	}
	return websocket.Dialer{Subprotocols: []string{o.Subprotocol()}, TLSClientConfig: o.TLS, HandshakeTimeout: 10 * time.Second}, request.Header
}

// DialOCPPGo connects with lorenzodonini/ocpp-go, which frames, parses and validates every message.
func DialOCPPGo(o Options, peer Peer) (Wire, error) {
	dialer, header := o.dialer()
	conn, err := dial(dialer, o, header)
	if err != nil {
		return nil, err
	}
	profiles, dialect := features, ocpp.V16
	if o.V201 {
		profiles, dialect = features201, ocpp.V2
	}
	w := &goWire{socket: &socket{conn: conn}, answers: make(chan answer, 1), done: make(chan struct{})}
	w.client = ocppj.NewClient(o.Identity, w.socket, nil, nil, profiles...)
	w.client.SetDialect(dialect)
	w.client.SetResponseHandler(func(r ocpp.Response, _ string) { w.answers <- answer{payload: encode(r)} })
	w.client.SetErrorHandler(func(err *ocpp.Error, _ any) { w.answers <- answer{err: err} })
	w.client.SetRequestHandler(func(r ocpp.Request, id, action string) {
		payload := peer.Answer(action, encode(r))
		if payload == nil {
			_ = w.client.SendError(id, ocppj.NotImplemented, "", nil)
			return
		}
		_ = w.client.SendResponse(id, typed[ocpp.Response](w.feature(action).GetResponseType(), payload))
	})
	if err := w.client.Start(o.URL); err != nil {
		return nil, err
	}
	go func() {
		defer close(w.done)
		for {
			_, data, err := conn.ReadMessage()
			if err != nil {
				return
			}
			if refusal, refused := errors.AsType[*ocpp.Error](w.socket.handle(data)); refused {
				peer.Violated(fmt.Sprintf("%s: %v", data, refusal))
			}
		}
	}()
	return w, nil
}

type answer struct {
	payload json.RawMessage
	err     error
}

type goWire struct {
	socket  *socket
	client  *ocppj.Client
	answers chan answer
	done    chan struct{}
}

func (w *goWire) feature(action string) ocpp.Feature {
	profile, _ := w.client.GetProfileForFeature(action)
	return profile.GetFeature(action)
}

func (w *goWire) Call(action string, payload json.RawMessage) (json.RawMessage, error) {
	if err := w.client.SendRequest(typed[ocpp.Request](w.feature(action).GetRequestType(), payload)); err != nil {
		panic(fmt.Sprintf("the test sends an invalid %s: %v", action, err))
	}
	select {
	case a := <-w.answers:
		return a.payload, a.err
	case <-w.done:
		return nil, ErrLost
	}
}

func (w *goWire) Done() <-chan struct{} { return w.done }

func (w *goWire) Close() {
	_ = w.socket.conn.Close()
	<-w.done
}

// socket stands in for ocpp-go's own, which can panic when it writes just as its peer hangs up.
type socket struct {
	ws.WsClient

	conn   *websocket.Conn
	handle func([]byte) error
	mu     sync.Mutex
}

func (s *socket) SetMessageHandler(handle func([]byte) error) { s.handle = handle }
func (*socket) SetDisconnectedHandler(func(error))            {}
func (*socket) SetReconnectedHandler(func())                  {}
func (*socket) Start(string) error                            { return nil }
func (*socket) IsConnected() bool                             { return true }

func (s *socket) Write(data []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conn.WriteMessage(websocket.TextMessage, data)
}

func typed[T any](t reflect.Type, payload json.RawMessage) T {
	value := reflect.New(t).Interface()
	if err := json.Unmarshal(payload, value); err != nil {
		panic(err)
	}
	return value.(T)
}

func encode[T any](value T) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func decode[T any](payload json.RawMessage) (value T) {
	if err := json.Unmarshal(payload, &value); err != nil {
		panic(err)
	}
	return value
}

func (o *Options) setDefaults() {
	o.Connectors, o.Phases, o.MaxA = cmp.Or(o.Connectors, 1), cmp.Or(o.Phases, 3), cmp.Or(o.MaxA, 16)
	o.Units, o.Beat = cmp.Or(o.Units, "Current"), cmp.Or(o.Beat, 10*time.Millisecond)
	if o.Dial == nil {
		o.Dial = DialOCPPGo
	}
}
