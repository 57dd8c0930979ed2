//go:build interop

package interop

import (
	"encoding/json"
	"errors"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// line is what passes to and from peer.js.
type line struct {
	ID        int             `json:"id,omitempty"`
	Action    string          `json:"action,omitempty"`
	Payload   json.RawMessage `json:"payload,omitempty"`
	Error     string          `json:"error,omitempty"`
	Violation string          `json:"violation,omitempty"`
	Ready     bool            `json:"ready,omitempty"`
}

// node is a running peer.js, and a wallbox.Wire.
type node struct {
	cmd     *exec.Cmd
	answers chan line
	done    chan struct{}

	mu  sync.Mutex
	out *json.Encoder
}

// startNode returns once the peer listens, or has connected.
func startNode(program string, peer wallbox.Peer, args ...string) (*node, error) {
	n := &node{cmd: exec.Command(program, append([]string{"peer.js"}, args...)...), answers: make(chan line, 1), done: make(chan struct{})}
	n.cmd.Stderr = os.Stderr
	stdin, inErr := n.cmd.StdinPipe()
	stdout, outErr := n.cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, n.cmd.Start()); err != nil {
		return nil, err
	}
	n.out = json.NewEncoder(stdin)
	ready := make(chan struct{})
	go func() {
		defer close(n.done)
		for in := json.NewDecoder(stdout); ; {
			var l line
			switch err := in.Decode(&l); {
			case err != nil:
				_ = n.cmd.Wait()
				return
			case l.Ready:
				close(ready)
			case l.Violation != "":
				peer.Violated(l.Violation)
			case l.Action != "":
				n.send(line{ID: l.ID, Payload: peer.Answer(l.Action, l.Payload)})
			default:
				n.answers <- l
			}
		}
	}()
	select {
	case <-ready:
		return n, nil
	case <-n.done:
		return nil, errors.New("peer.js exited")
	}
}

func (n *node) send(l line) {
	n.mu.Lock()
	defer n.mu.Unlock()
	_ = n.out.Encode(l) // If it has exited, Done says so.
}

func (n *node) Call(action string, payload json.RawMessage) (json.RawMessage, error) {
	n.send(line{Action: action, Payload: payload})
	select {
	case l := <-n.answers:
		if l.Error != "" {
			return nil, errors.New(l.Error)
		}
		return l.Payload, nil
	case <-n.done:
		return nil, wallbox.ErrLost
	}
}

func (n *node) Done() <-chan struct{} { return n.done }

func (n *node) Close() {
	_ = n.cmd.Process.Kill()
	<-n.done
}

// dialOCPPRPC connects a wallbox with ocpp-rpc in strict mode.
func dialOCPPRPC(t *testing.T) wallbox.Dial {
	t.Helper()
	program := testenv.Tool(t, "node")
	return func(o wallbox.Options, peer wallbox.Peer) (wallbox.Wire, error) {
		address := strings.TrimPrefix(o.URL, "ws://")
		conn, err := net.Dial("tcp", address) // Node is slow to start, only to find nobody there.
		if err != nil {
			return nil, err
		}
		_ = conn.Close()
		return startNode(program, peer, "charger", address, o.Identity, o.Password, o.Subprotocol())
	}
}

// server is the test's side of a back end, a meter or an inverter.
type server struct {
	t      *testing.T
	answer func(action string, payload json.RawMessage) json.RawMessage
}

func (s server) Answer(action string, payload json.RawMessage) json.RawMessage {
	return s.answer(action, payload)
}

func (s server) Violated(what string) { s.t.Errorf("ocpp-rpc refuses a message: %s", what) }

func (s server) start(args ...string) *node {
	s.t.Helper()
	n, err := startNode(testenv.Tool(s.t, "node"), s, args...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(n.Close)
	return n
}
