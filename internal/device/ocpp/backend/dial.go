package backend

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/coder/websocket"

	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/mqtt"
)

const dialTimeout = 15 * time.Second

var errOtherVersion = errors.New("the agent passes OCPP on, and does not translate it")

// dial connects in one version. It returns errOtherVersion if the back end turns out to speak only the other.
func (b *Backend) dial(ctx context.Context, version string) (*websocket.Conn, error) {
	socket, declined, err := b.handshake(ctx, version)
	if !declined {
		return socket, err
	}
	other := rpc.Version16
	if version == other {
		other = rpc.Version201
	}
	closeIfOpen(socket)
	socket, declined, err = b.handshake(ctx, other)
	speaksOther := err == nil && !declined
	closeIfOpen(socket)

	// It may have been starting up, so the first answer is not relied on.
	socket, declined, err = b.handshake(ctx, version)
	switch {
	case declined && speaksOther:
		closeIfOpen(socket)
		return nil, fmt.Errorf("the charger speaks %s, and its back end only %s: %w", version, other, errOtherVersion)
	case declined && err == nil && version != rpc.Version16: // Old back ends of OCPP 1.6 name no version.
		closeIfOpen(socket)
		return nil, fmt.Errorf("the charger speaks %s, and its back end does not agree to that: %w", version, errOtherVersion)
	}
	return socket, err
}

func closeIfOpen(socket *websocket.Conn) {
	if socket != nil {
		_ = socket.CloseNow()
	}
}

// handshake offers one version. It reports as declined any answer that could mean that the back end lacks it.
func (b *Backend) handshake(ctx context.Context, version string) (socket *websocket.Conn, declined bool, err error) {
	tlsConfig, err := mqtt.TLS{CAFile: b.Config.CA.In(b.SecretsDir)}.Config()
	if err != nil {
		return nil, false, err
	}
	request := http.Request{Header: http.Header{}}
	if b.Config.Password != "" {
		password, err := os.ReadFile(b.Config.Password.In(b.SecretsDir))
		if err != nil {
			return nil, false, err
		}
		request.SetBasicAuth(b.Config.Identity, strings.TrimRight(string(password), "\r\n"))
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig}
	defer transport.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	//nolint:bodyclose // The library owns the body.
	socket, response, err := websocket.Dial(ctx, strings.TrimRight(b.Config.URL, "/")+"/"+b.Config.Identity, &websocket.DialOptions{
		HTTPHeader:   request.Header,
		Subprotocols: []string{version},
		HTTPClient: &http.Client{
			Transport: transport,
			// The password goes to the configured address alone.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	})
	if err != nil {
		code := http.StatusServiceUnavailable
		if response != nil {
			code = response.StatusCode
		}
		return nil, code < http.StatusInternalServerError && code != http.StatusUnauthorized && code != http.StatusTooManyRequests, err
	}
	return socket, socket.Subprotocol() == "", nil
}
