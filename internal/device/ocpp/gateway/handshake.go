package gateway

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/agent/clock"
	"gamenet.dev/gamenet/internal/device/ocpp/listener"
)

const (
	dialTimeout       = 5 * time.Second
	subprotocolHeader = "Sec-Websocket-Protocol"
)

// ServeHTTP asks the charger's agent first, and gives the charger the same answer.
func (p *port) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	identity := listener.Identity(r)
	log := p.gateway.Logger.With("charger", fmt.Sprintf("%.64s", identity), "from", r.RemoteAddr)
	dialledAt := clock.Uptime()
	agent, status, err := p.dialAgent(r, identity)
	if err != nil {
		if status == http.StatusUnauthorized {
			w.Header().Set("WWW-Authenticate", `Basic realm="ocpp"`)
		}
		http.Error(w, http.StatusText(status), status)
		p.refusalLog.Do(func() { log.Warn("refused a connection", "error", err) })
		return
	}
	defer agent.Close()

	answer := http.Header{}
	if agreed := agent.Subprotocol(); agreed != "" {
		answer.Set(subprotocolHeader, agreed)
	}
	// The agent has checked the origin.
	upgrader := websocket.Upgrader{CheckOrigin: func(*http.Request) bool { return true }, HandshakeTimeout: dialTimeout}
	charger, err := upgrader.Upgrade(w, r, answer)
	if err != nil {
		p.refusalLog.Do(func() { log.Warn("refused a connection", "error", err) })
		return
	}
	log.Info("the charger connected")
	err = newTunnel(agent, charger, listener.Admit(r), dialledAt).run(p.gateway.ctx)
	if p.gateway.ctx.Err() == nil {
		log.Warn("the connection ended", "error", err)
	}
}

// dialAgent returns the agent's WebSocket, or else the HTTP status to refuse with.
func (p *port) dialAgent(r *http.Request, identity string) (agent *websocket.Conn, status int, err error) {
	to, known := p.routes.Load().targets[identity]
	switch {
	case !known:
		return nil, http.StatusNotFound, errors.New("no charger at this port has this identity")
	case !websocket.IsWebSocketUpgrade(r):
		return nil, http.StatusUpgradeRequired, errors.New("it asks for no WebSocket")
	case to.ClientCAPEM != "":
		if err := listener.VerifyCharger(r.TLS, []byte(to.ClientCAPEM), to.CommonName); err != nil {
			return nil, http.StatusForbidden, err
		}
	}
	header := http.Header{"Host": {r.Host}, "X-Forwarded-For": {r.RemoteAddr}}
	for _, name := range []string{"Authorization", "Origin", subprotocolHeader} {
		if values := r.Header.Values(name); len(values) > 0 {
			header.Set(name, strings.Join(values, ", "))
		}
	}
	address, dialer := url.URL{Scheme: "ws", Host: to.Agent, Path: "/" + identity}, websocket.Dialer{}
	if to.certificate != nil {
		address.Scheme, dialer.TLSClientConfig = "wss", mutualTLS(*to.certificate)
	}
	ctx, cancel := context.WithTimeout(r.Context(), dialTimeout)
	defer cancel()
	agent, response, err := dialer.DialContext(ctx, address.String(), header)
	if response != nil {
		defer response.Body.Close()
	}
	switch {
	case err == nil:
		return agent, response.StatusCode, nil
	case response != nil && response.StatusCode >= http.StatusBadRequest:
		return nil, response.StatusCode, fmt.Errorf("its agent in %s answers %d, and logs why", to.network, response.StatusCode)
	}
	return nil, http.StatusBadGateway, fmt.Errorf("its agent in %s is out of reach: %w", to.network, err)
}

// mutualTLS has the gateway and an agent know each other by the site's certificate, whose key only they hold.
func mutualTLS(site tls.Certificate) *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{site},
		// The certificate names the site's address, not the agent's. It is compared whole instead.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, site.Certificate[0]) {
				return errors.New("it does not show the site's certificate")
			}
			return nil
		},
	}
}
