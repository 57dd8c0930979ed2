package ocpp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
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
	// choose picks among the versions that a charger offers, or says why none will do.
	choose     func(offered []string) (string, error)
	log        *slog.Logger
	refusalLog *rate.Sometimes

	// ctx ends with Close, and ends every connection.
	ctx    context.Context
	cancel context.CancelFunc
	// serving is read-locked by each request, so that Close can wait for them. An http.Server does not wait for WebSockets.
	serving sync.RWMutex
}

// NewHandler returns a Handler that gives a charger the first of the versions that it asks for. One that asks for none gets the last.
func NewHandler(c config.OCPP, secretsDir string, log *slog.Logger, versions ...Version) (*Handler, error) {
	if c.Password == "" && c.ClientCA == "" && !c.AllowUnauthenticated {
		return nil, errors.New("an OCPP charger needs a password, a clientCA or allowUnauthenticated")
	}
	h := &Handler{config: c, secretsDir: secretsDir, versions: versions, log: log, refusalLog: listener.NewSparseLog()}
	h.choose = func(offered []string) (string, error) { return offered[0], nil }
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
	offer := strings.Join(r.Header.Values("Sec-WebSocket-Protocol"), ",")
	offered := strings.FieldsFunc(strings.ToLower(cmp.Or(offer, names[len(names)-1])), func(r rune) bool { return r == ',' || r == ' ' })
	offered = slices.DeleteFunc(offered, func(name string) bool { return !slices.Contains(names, name) })
	// Chargers send any Origin. Without a password, checking it is what keeps web pages out.
	options := &websocket.AcceptOptions{InsecureSkipVerify: h.config.Password != "" || isFileOrigin(r)}
	if len(offered) > 0 {
		name, err := h.choose(offered)
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return nil, nil, err
		}
		options.Subprotocols = []string{name}
	}
	socket, err := websocket.Accept(w, r, options)
	if err != nil {
		return nil, nil, err
	}
	if len(offered) == 0 {
		_ = socket.CloseNow()
		return nil, nil, fmt.Errorf("it offers %.64q, and not %s", offer, strings.Join(names, " or "))
	}
	return socket, h.versions[slices.Index(names, options.Subprotocols[0])], nil
}

// isFileOrigin reports whether a request has the Origin that some chargers send, and no page from the web can.
func isFileOrigin(r *http.Request) bool {
	origin, err := url.Parse(r.Header.Get("Origin"))
	return err == nil && origin.Scheme == "file"
}
