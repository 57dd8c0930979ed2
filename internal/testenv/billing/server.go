package billing

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/testenv"
)

// The charger's login at the Server.
const (
	Identity = "BILLED-7"
	Password = "back-end-secret"
)

// Server serves Books to one charger, and sends it frames that no library would.
type Server struct {
	Books

	// URL is the address without the identity.
	URL string
	tb  testing.TB

	lock     sync.Mutex
	down     bool
	version  string
	conn     *websocket.Conn
	override map[string]string
	answers  chan string
}

// Start returns a running back end.
func Start(tb testing.TB) *Server {
	tb.Helper()
	s := &Server{tb: tb, version: "ocpp1.6", answers: make(chan string, 1), override: map[string]string{}}
	server := httptest.NewServer(s)
	s.URL = "ws" + strings.TrimPrefix(server.URL, "http") + "/ocpp"
	tb.Cleanup(func() {
		s.SetDown(true)
		server.Close()
	})
	return s
}

// SetDown takes the back end away, or brings it back.
func (s *Server) SetDown(down bool) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.down = down
	if down && s.conn != nil {
		_ = s.conn.Close()
		s.conn = nil
	}
}

// Speak sets the one subprotocol that the back end agrees to.
func (s *Server) Speak(version string) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.version = version
}

// Override answers an action with a frame in which ID stands for the call's id. An empty frame ends that.
func (s *Server) Override(action, frame string) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.override[action] = frame
}

// Connected reports whether the charger's agent is there.
func (s *Server) Connected() bool {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.conn != nil
}

// Command sends a call, and returns the frame that answers it.
func (s *Server) Command(action, payload string) string {
	s.tb.Helper()
	testenv.Eventually(s.tb, "the agent is connected to the back end", s.Connected)
	s.lock.Lock()
	err := s.conn.WriteMessage(websocket.TextMessage, []byte(`[2,"c","`+action+`",`+payload+`]`))
	s.lock.Unlock()
	if err != nil {
		s.tb.Fatal(err)
	}
	return testenv.Receive(s.tb, "the answer to "+action, s.answers)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	conn := s.admit(w, r)
	if conn == nil {
		return
	}
	for {
		_, data, err := conn.ReadMessage()
		if !s.handle(conn, data, err) {
			return
		}
	}
}

func (s *Server) admit(w http.ResponseWriter, r *http.Request) *websocket.Conn {
	s.lock.Lock()
	defer s.lock.Unlock()
	if user, password, _ := r.BasicAuth(); s.down || r.URL.Path != "/ocpp/"+Identity || user != Identity || password != Password {
		http.Error(w, "no", http.StatusForbidden)
		return nil
	}
	s.conn, _ = (&websocket.Upgrader{Subprotocols: []string{s.version}}).Upgrade(w, r, nil)
	return s.conn
}

func (s *Server) handle(conn *websocket.Conn, data []byte, err error) bool {
	s.lock.Lock()
	defer s.lock.Unlock()
	var parts []json.RawMessage
	if err != nil || json.Unmarshal(data, &parts) != nil {
		_ = conn.Close()
		if s.conn == conn {
			s.conn = nil
		}
		return false
	}
	if string(parts[0]) != "2" {
		s.answers <- string(data)
		return true
	}
	action := strings.Trim(string(parts[2]), `"`)
	frame := s.override[action]
	if frame == "" {
		frame = `[3,ID,` + string(s.Answer(action, parts[3])) + `]`
	}
	_ = conn.WriteMessage(websocket.TextMessage, []byte(strings.Replace(frame, "ID", string(parts[1]), 1)))
	return true
}
