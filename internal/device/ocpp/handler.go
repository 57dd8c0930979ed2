package ocpp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/listener"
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
// Only under [listener.Serve] does it reset a socket on close, which the promise of 20 s needs.
type Handler struct {
	config     config.OCPP
	secretsDir string
	versions   []Version
	log        *slog.Logger
	refusalLog *rate.Sometimes

	// ctx ends with Close, and ends every connection.
	ctx    context.Context
	cancel context.CancelFunc
	// serving is read-locked by each request, so that Close can wait for them. An http.Server does not wait for WebSockets.
	serving sync.RWMutex
}

// NewHandler returns a Handler for versions, the preferred one first. A charger that asks for none gets the last.
func NewHandler(c config.OCPP, secretsDir string, log *slog.Logger, versions ...Version) (*Handler, error) {
	if c.Password == "" && c.ClientCA == "" && !c.AllowUnauthenticated {
		return nil, errors.New("an OCPP charger needs a password, a clientCA or allowUnauthenticated")
	}
	h := &Handler{config: c, secretsDir: secretsDir, versions: versions, log: log, refusalLog: listener.NewSparseLog()}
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
	listener.Admit(r)
	h.log.Info("the charger connected", "from", source(r), "version", version.Subprotocol())
	err = version.Serve(rpc.NewConn(h.ctx, socket))
	if h.ctx.Err() == nil {
		h.log.Warn("the charger disconnected", "error", err)
	}
}

func (h *Handler) logRefusal(r *http.Request, err error) {
	h.refusalLog.Do(func() { h.log.Warn("refused a connection", "from", source(r), "error", err) })
}

// source says where a request comes from, for the log only: any client can send the header.
func source(r *http.Request) string {
	if forwarded := r.Header.Get("X-Forwarded-For"); forwarded != "" {
		return fmt.Sprintf("%s, for %.64s", r.RemoteAddr, forwarded)
	}
	return r.RemoteAddr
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
	if r.Header.Get("Sec-WebSocket-Protocol") == "" {
		return socket, h.versions[len(h.versions)-1], nil
	}
	for _, v := range h.versions {
		if strings.EqualFold(v.Subprotocol(), socket.Subprotocol()) {
			return socket, v, nil
		}
	}
	_ = socket.CloseNow()
	return nil, nil, fmt.Errorf("it offers %.64q, and not %s", r.Header.Get("Sec-WebSocket-Protocol"), strings.Join(names, " or "))
}
