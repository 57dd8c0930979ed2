package wallbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"sync"

	"github.com/gorilla/websocket"
)

// Raw dials with no OCPP library, for faults that none would let a test commit.
type Raw struct {
	// Connect opens the socket. The default is TCP.
	Connect func() (net.Conn, error)
	// Edit changes each frame that is sent.
	Edit          func(frame string) string
	Origin        string
	NoSubprotocol bool
	NoPongs       bool
}

// Dial is a Dial.
func (r Raw) Dial(o Options, peer Peer) (Wire, error) {
	dialer, header := o.dialer()
	if r.Connect != nil {
		dialer.NetDial = func(string, string) (net.Conn, error) { return r.Connect() }
	}
	if r.NoSubprotocol {
		dialer.Subprotocols = nil
	}
	if r.Origin != "" {
		header.Set("Origin", r.Origin)
	}
	conn, err := dial(dialer, o, header)
	if err != nil {
		return nil, err
	}
	if r.NoPongs {
		conn.SetPingHandler(func(string) error { return nil })
	}
	w := &rawWire{conn: conn, edit: r.Edit, answers: make(chan answer, 1), done: make(chan struct{})}
	calls := make(chan []json.RawMessage, 64)
	w.running.Go(func() { w.read(calls) })
	w.running.Go(func() { w.answer(calls, peer) })
	return w, nil
}

func dial(dialer websocket.Dialer, o Options, header http.Header) (*websocket.Conn, error) {
	conn, response, err := dialer.Dial(o.URL+"/"+o.Identity, header)
	if response != nil {
		_ = response.Body.Close()
	}
	return conn, err
}

type rawWire struct {
	conn    *websocket.Conn
	edit    func(string) string
	answers chan answer
	done    chan struct{}
	running sync.WaitGroup
	calls   int

	writing sync.Mutex
}

func (w *rawWire) read(calls chan<- []json.RawMessage) {
	defer close(w.done)
	defer close(calls)
	for {
		var parts []json.RawMessage
		if w.conn.ReadJSON(&parts) != nil {
			return
		}
		switch string(parts[0]) {
		case "2":
			calls <- parts
		case "3":
			w.answers <- answer{payload: parts[2]}
		default:
			w.answers <- answer{err: errors.New(string(parts[2]))}
		}
	}
}

// answer takes one call at a time, so a slow answer holds up the next.
func (w *rawWire) answer(calls <-chan []json.RawMessage, peer Peer) {
	for call := range calls {
		switch payload := peer.Answer(decode[string](call[2]), call[3]); {
		case payload == nil:
			w.write(fmt.Sprintf(`[4,%s,"NotImplemented","",{}]`, call[1]))
		case len(payload) > 0:
			w.write(fmt.Sprintf(`[3,%s,%s]`, call[1], payload))
		}
	}
}

func (w *rawWire) write(frame string) {
	if w.edit != nil {
		frame = w.edit(frame)
	}
	w.writing.Lock()
	defer w.writing.Unlock()
	_ = w.conn.WriteMessage(websocket.TextMessage, []byte(frame)) // The reader notices a dead socket.
}

func (w *rawWire) Call(action string, payload json.RawMessage) (json.RawMessage, error) {
	w.calls++
	w.write(fmt.Sprintf(`[2,%q,%q,%s]`, strconv.Itoa(w.calls), action, payload))
	select {
	case a := <-w.answers:
		return a.payload, a.err
	case <-w.done:
		return nil, ErrLost
	}
}

func (w *rawWire) Done() <-chan struct{} { return w.done }

func (w *rawWire) Close() {
	_ = w.conn.Close()
	w.running.Wait()
}
