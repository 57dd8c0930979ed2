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
	"strconv"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const handshakeTimeout = 10 * time.Second

// Run serves the charger until ctx ends.
func (s *Station) Run(ctx context.Context) error {
	listener, err := s.listen(ctx)
	if err != nil {
		return fmt.Errorf("OCPP charger %s: %w", s.config.Identity, err)
	}
	ctx, stop := context.WithCancel(ctx)
	d := &door{station: s, ctx: ctx, complaints: rate.Sometimes{First: 5, Interval: time.Minute}}
	server := &http.Server{
		Handler:        d,
		ReadTimeout:    handshakeTimeout,
		WriteTimeout:   handshakeTimeout,
		MaxHeaderBytes: 8 << 10,
		ErrorLog:       slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
		ConnContext:    func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, socketKey{}, c) },
	}
	server.SetKeepAlivesEnabled(false)
	context.AfterFunc(ctx, func() { _ = server.Close() })
	var passing sync.WaitGroup
	if s.backend != nil {
		passing.Go(func() { s.backend.Run(ctx) })
	}
	err = server.Serve(listener)
	stop()
	d.inside.Lock() // It waits for the handlers, and stays shut.
	passing.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

func (s *Station) listen(ctx context.Context) (net.Listener, error) {
	// Secrets are read again at each connect. Reading them now turns a slip into an error at the start.
	if _, err := s.password(); err != nil {
		return nil, err
	}
	secure := s.config.TLSCert != ""
	if secure {
		if _, err := s.certificate(nil); err != nil {
			return nil, err
		}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(s.listenHost, strconv.Itoa(s.config.Port)))
	if err != nil || !secure {
		return listener, err
	}
	return tls.NewListener(listener, &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: s.certificate}), nil
}

func (s *Station) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(s.config.TLSCert.In(s.secretsDir), s.config.TLSKey.In(s.secretsDir))
	if err != nil {
		return nil, fmt.Errorf("certificate %s: %w", s.config.TLSCert, err)
	}
	return &pair, nil
}

// password returns nil where none is asked for.
func (s *Station) password() ([]byte, error) {
	if s.config.Password == "" {
		return nil, nil
	}
	text, err := os.ReadFile(s.config.Password.In(s.secretsDir))
	if text = bytes.TrimRight(text, "\r\n"); err == nil && len(text) == 0 {
		err = errors.New("it is empty")
	}
	if err != nil {
		return nil, fmt.Errorf("password %s: %w", s.config.Password, err)
	}
	return text, nil
}

type socketKey struct{}

// door lets the charger in, and nobody else.
type door struct {
	station *Station
	ctx     context.Context
	// inside is read-locked by each handler: the server does not wait for those that took over their socket.
	inside     sync.RWMutex
	complaints rate.Sometimes
}

func (d *door) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !d.inside.TryRLock() {
		http.Error(w, "stopping", http.StatusServiceUnavailable)
		return
	}
	defer d.inside.RUnlock()
	socket, err := d.admit(w, r)
	if err != nil {
		d.complaints.Do(func() { d.station.log.Warn("refused a connection", "from", r.RemoteAddr, "error", err) })
		return
	}
	discardUnsentOnClose(r)
	d.station.log.Info("the charger connected", "from", r.RemoteAddr)
	err = d.station.serve(rpc.NewConn(d.ctx, socket))
	if d.ctx.Err() == nil {
		d.station.log.Warn("the charger disconnected", "error", err)
	}
}

func (d *door) admit(w http.ResponseWriter, r *http.Request) (*websocket.Conn, error) {
	s := d.station
	refuse := func(status int, err error) (*websocket.Conn, error) {
		http.Error(w, http.StatusText(status), status)
		return nil, err
	}
	if identity := path.Base(r.URL.Path); identity != s.config.Identity {
		return refuse(http.StatusNotFound, fmt.Errorf("its identity is %.64q", identity))
	}
	password, err := s.password()
	if err != nil {
		return refuse(http.StatusServiceUnavailable, err)
	}
	if user, given, _ := r.BasicAuth(); password != nil && (user != s.config.Identity || !passwordMatches(password, given)) {
		w.Header().Set("WWW-Authenticate", `Basic realm="ocpp"`)
		return refuse(http.StatusUnauthorized, errors.New("its user name or password is wrong or missing"))
	}
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{
		Subprotocols: []string{rpc.Subprotocol},
		// Chargers send any Origin. Without a password, checking it is what keeps web pages out.
		InsecureSkipVerify: password != nil,
	})
	if err == nil && socket.Subprotocol() == "" {
		_ = socket.CloseNow()
		return nil, fmt.Errorf("it offers %.64q, and not %s", r.Header.Get("Sec-WebSocket-Protocol"), rpc.Subprotocol)
	}
	return socket, err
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
