package ocpp

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// Version is one version of OCPP, ready to serve one charger.
type Version interface {
	// Subprotocol is the WebSocket subprotocol by which a charger asks for this version.
	Subprotocol() string
	// Serve runs a connection, and returns why it ended.
	Serve(*rpc.Conn) error
}

// Handler authenticates one charger, and hands its WebSocket to the version that it asks for.
// The http.Server that runs it must set [ConnContext].
type Handler struct {
	config     config.OCPP
	secretsDir string
	versions   []Version
	log        *slog.Logger
	refusalLog rate.Sometimes

	// ctx ends with Close, and ends every connection.
	ctx    context.Context
	cancel context.CancelFunc
	// serving is read-locked by each request, so that Close can wait for them. An http.Server does not wait for WebSockets.
	serving sync.RWMutex
}

// NewHandler returns a Handler for versions, the preferred one first.
func NewHandler(c config.OCPP, secretsDir string, log *slog.Logger, versions ...Version) (*Handler, error) {
	if c.Password == "" && !c.AllowUnauthenticated {
		return nil, errors.New("an OCPP charger needs a password, or allowUnauthenticated")
	}
	h := &Handler{config: c, secretsDir: secretsDir, versions: versions, log: log, refusalLog: rate.Sometimes{First: 5, Interval: time.Minute}}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	return h, nil
}

// Close ends the handler's connections and waits for them. Later requests are refused.
func (h *Handler) Close() {
	h.cancel()
	h.serving.Lock()
	defer h.serving.Unlock()
}

// ServeHTTP returns when the charger's connection ends.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.serving.RLock()
	defer h.serving.RUnlock()
	if h.ctx.Err() != nil {
		http.Error(w, "stopping", http.StatusServiceUnavailable)
		return
	}
	if status, err := h.authenticate(r); err != nil {
		if status == http.StatusUnauthorized {
			w.Header().Set("WWW-Authenticate", `Basic realm="ocpp"`)
		}
		http.Error(w, http.StatusText(status), status)
		h.logRefusal(r, err)
		return
	}
	socket, version, err := h.upgrade(w, r)
	if err != nil {
		h.logRefusal(r, err)
		return
	}
	discardUnsentOnClose(r)
	h.log.Info("the charger connected", "from", r.RemoteAddr)
	err = version.Serve(rpc.NewConn(h.ctx, socket))
	if h.ctx.Err() == nil {
		h.log.Warn("the charger disconnected", "error", err)
	}
}

func (h *Handler) logRefusal(r *http.Request, err error) {
	h.refusalLog.Do(func() { h.log.Warn("refused a connection", "from", r.RemoteAddr, "error", err) })
}

// authenticate returns an error, and the HTTP status to refuse with, unless the request is the charger's.
func (h *Handler) authenticate(r *http.Request) (status int, err error) {
	if identity := path.Base(r.URL.Path); identity != h.config.Identity {
		return http.StatusNotFound, fmt.Errorf("its identity is %.64q", identity)
	}
	password, err := h.password()
	if err != nil {
		return http.StatusServiceUnavailable, err
	}
	if user, given, _ := r.BasicAuth(); password != nil && (user != h.config.Identity || !passwordMatches(password, given)) {
		return http.StatusUnauthorized, errors.New("its user name or password is wrong or missing")
	}
	return http.StatusOK, nil
}

// upgrade opens the WebSocket, and returns the version that was agreed.
func (h *Handler) upgrade(w http.ResponseWriter, r *http.Request) (*websocket.Conn, Version, error) {
	names := make([]string, len(h.versions))
	for i, v := range h.versions {
		names[i] = v.Subprotocol()
	}
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{
		Subprotocols: names,
		// Chargers send any Origin. Without a password, checking it is what keeps web pages out.
		InsecureSkipVerify: h.config.Password != "",
	})
	if err != nil {
		return nil, nil, err
	}
	for _, v := range h.versions {
		if strings.EqualFold(v.Subprotocol(), socket.Subprotocol()) {
			return socket, v, nil
		}
	}
	_ = socket.CloseNow()
	return nil, nil, fmt.Errorf("it offers %.64q, and not %s", r.Header.Get("Sec-WebSocket-Protocol"), strings.Join(names, " or "))
}

// password returns nil where none is configured.
func (h *Handler) password() ([]byte, error) {
	if h.config.Password == "" {
		return nil, nil
	}
	text, err := os.ReadFile(h.config.Password.In(h.secretsDir))
	text = bytes.TrimRight(text, "\r\n")
	if err == nil && len(text) == 0 {
		err = errors.New("it is empty")
	}
	if err != nil {
		return nil, fmt.Errorf("password %s: %w", h.config.Password, err)
	}
	return text, nil
}

// passwordMatches also takes the bytes that a hexadecimal password spells: chargers read AuthorizationKey both ways.
func passwordMatches(password []byte, given string) bool {
	same := func(want []byte) bool {
		a, b := sha256.Sum256(want), sha256.Sum256([]byte(given))
		return subtle.ConstantTimeCompare(a[:], b[:]) == 1
	}
	raw, err := hex.DecodeString(string(password))
	return same(password) || err == nil && same(raw)
}

// discardUnsentOnClose stops the kernel from delivering a limit long after the socket, or the process, has gone.
func discardUnsentOnClose(r *http.Request) {
	conn, _ := r.Context().Value(socketKey{}).(net.Conn)
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
}

type socketKey struct{}

// ConnContext is for http.Server.ConnContext. It gives a Handler the TCP socket, which must be
// reset on close so that a write takes effect within 20 s or never.
func ConnContext(ctx context.Context, c net.Conn) context.Context {
	return context.WithValue(ctx, socketKey{}, c)
}
