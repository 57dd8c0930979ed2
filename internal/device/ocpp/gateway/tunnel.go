package gateway

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"gamenet.dev/gamenet/internal/agent/clock"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

// An agent allows a write 10 s from when it is sent. maxAge and maxUnacknowledged divide those between them.
const (
	// maxAge is how long after the agent sent a message it may be handed to the charger's socket.
	maxAge = 4 * time.Second
	// maxUnacknowledged is how long the kernel then tries to deliver it, even if this process is frozen.
	maxUnacknowledged = 6 * time.Second

	stampEvery = time.Second
	// silentFor is how long an agent may answer no stamp. Its node may be dead, and its charger must then look for its successor.
	silentFor = 15 * time.Second
	// writeTimeout is for the way to the agent, which carries no limit.
	writeTimeout = 10 * time.Second
)

var errLate = errors.New("a message of the agent was too late to pass on")

// A tunnel joins a charger's WebSocket to its agent's. No message of the agent reaches the charger late:
//
//   - Whatever ends the tunnel resets the charger's socket, which discards all that is unsent.
//   - The gateway pings the agent with its own clock's reading. A message that follows the pong was sent
//     after that reading, so its age is bounded with no help from the agent's clock. One that may be
//     too old ends the tunnel.
//   - The kernel gives up on what the charger does not acknowledge in time.
//
// All other pings and pongs pass through, so that each end sees whether the other is alive.
type tunnel struct {
	agent, charger *websocket.Conn
	socket         *net.TCPConn // the charger's
	stamps         stamps
	// sentAfter is an uptime before which the agent's next message cannot have been sent. Only toCharger uses it.
	sentAfter time.Duration
}

func newTunnel(agent, charger *websocket.Conn, socket *net.TCPConn, dialledAt time.Duration) *tunnel {
	t := &tunnel{agent: agent, charger: charger, socket: socket, stamps: stamps(rand.Text()), sentAfter: dialledAt}
	agent.SetReadLimit(rpc.MaxFrameBytes)
	charger.SetReadLimit(rpc.MaxFrameBytes)
	charger.SetPingHandler(passControl(agent, websocket.PingMessage))
	charger.SetPongHandler(passControl(agent, websocket.PongMessage))
	agent.SetPingHandler(passControl(charger, websocket.PingMessage))
	_ = agent.SetReadDeadline(time.Now().Add(silentFor)) // It cannot fail.
	passPong := passControl(charger, websocket.PongMessage)
	agent.SetPongHandler(func(payload string) error {
		if at, ours := t.stamps.parse(payload); ours {
			t.sentAfter = at
			return agent.SetReadDeadline(time.Now().Add(silentFor))
		}
		return passPong(payload)
	})
	return t
}

func passControl(to *websocket.Conn, kind int) func(string) error {
	return func(payload string) error { return to.WriteControl(kind, []byte(payload), time.Now().Add(maxAge)) }
}

// run returns why the tunnel ended.
func (t *tunnel) run(ctx context.Context) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	var running sync.WaitGroup
	if err := boundDelivery(t.socket, maxUnacknowledged); err != nil {
		end(err)
	} else {
		running.Go(func() { end(t.toCharger()) })
		running.Go(func() { end(t.toAgent()) })
		running.Go(func() { end(t.stamp(ctx)) })
	}
	<-ctx.Done()
	// Closing the TLS connection instead would wait to send its last record.
	_ = t.socket.Close()
	_ = t.agent.Close()
	running.Wait()
	return context.Cause(ctx)
}

func (t *tunnel) toCharger() error {
	for {
		kind, message, err := t.agent.ReadMessage()
		if err != nil {
			return fmt.Errorf("from the agent: %w", err)
		}
		left := t.sentAfter + maxAge - clock.Uptime()
		if left <= 0 {
			return errLate
		}
		_ = t.charger.SetWriteDeadline(time.Now().Add(left)) // It cannot fail.
		if err := t.charger.WriteMessage(kind, message); err != nil {
			return fmt.Errorf("to the charger: %w", err)
		}
	}
}

func (t *tunnel) toAgent() error {
	for {
		kind, message, err := t.charger.ReadMessage()
		if err != nil {
			return fmt.Errorf("from the charger: %w", err)
		}
		_ = t.agent.SetWriteDeadline(time.Now().Add(writeTimeout)) // It cannot fail.
		if err := t.agent.WriteMessage(kind, message); err != nil {
			return fmt.Errorf("to the agent: %w", err)
		}
	}
}

func (t *tunnel) stamp(ctx context.Context) error {
	tick := time.NewTicker(stampEvery)
	defer tick.Stop()
	for {
		if err := t.agent.WriteControl(websocket.PingMessage, t.stamps.format(clock.Uptime()), time.Now().Add(writeTimeout)); err != nil {
			return fmt.Errorf("to the agent: %w", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-tick.C:
		}
	}
}

// stamps is the random text that begins a tunnel's own pings. The charger never sees it, so cannot imitate them.
type stamps string

func (s stamps) format(uptime time.Duration) []byte {
	return strconv.AppendInt([]byte(s), int64(uptime), 10)
}

func (s stamps) parse(payload string) (uptime time.Duration, ours bool) {
	digits, ours := strings.CutPrefix(payload, string(s))
	nanoseconds, err := strconv.ParseInt(digits, 10, 64)
	return time.Duration(nanoseconds), ours && err == nil
}
