package mqtt

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	dialTimeout = 5 * time.Second
	// replyTimeout bounds every wait for the broker, since paho's tokens can hang.
	replyTimeout = 10 * time.Second
	keepAlive    = 10 * time.Second
	echoInterval = 500 * time.Millisecond
	// subscriptionRefused is the return code that paho does not treat as an error.
	subscriptionRefused = 0x80
	mqtt311             = 4
)

// session is one connection. Each gets a new paho client, so that no state,
// stored message or token outlives it.
type session struct {
	paho paho.Client
	link *link
	// ctx ends with the connection, and carries the cause.
	ctx context.Context
	end context.CancelCauseFunc
}

func (c *Client) dial(ctx context.Context, a address) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: dialTimeout}
	if !a.secure {
		return dialer.DialContext(ctx, "tcp", a.hostPort)
	}
	config, err := c.options.TLS.Config()
	if err != nil {
		return nil, err
	}
	return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", a.hostPort)
}

// open connects, subscribes and proves the round trip.
func (c *Client) open(ctx context.Context, broker int, a address) (*session, error) {
	username, password, err := c.options.credentials(a)
	if err != nil {
		return nil, err
	}
	conn, err := c.dial(ctx, a)
	if err != nil {
		return nil, err
	}
	if c.group != nil {
		c.group.dialled(broker)
	}
	s := &session{link: newLink(conn, c.options.MaxPayloadBytes, &c.oversized)}
	s.ctx, s.end = context.WithCancelCause(ctx)
	nonce, echoed := rand.Text(), make(chan struct{}, 1)
	options := paho.NewClientOptions().
		AddBroker(a.String()).
		SetLogger(slog.New(slog.DiscardHandler)). // The default formats each debug line before it drops it.
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return s.link, nil }).
		SetClientID(c.options.ClientID).SetUsername(username).SetPassword(password).
		SetProtocolVersion(mqtt311).SetCleanSession(true).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetPingTimeout(replyTimeout).SetConnectTimeout(replyTimeout).SetWriteTimeout(time.Second).
		SetConnectionLostHandler(func(_ paho.Client, err error) { s.end(fmt.Errorf("connection lost: %w", err)) }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			if m.Topic() != c.options.EchoTopic {
				c.receive(broker, Message{Topic: m.Topic(), Payload: m.Payload(), Retain: m.Retained()})
			} else if string(m.Payload()) == nonce {
				signal(echoed)
			}
		})
	if will := c.options.Will; will != nil {
		options.SetBinaryWill(will.Topic, will.Payload, 0, will.Retain)
	}
	s.paho = paho.NewClient(options)

	err = s.await(ctx, s.paho.Connect())
	if err == nil {
		err = s.subscribe(ctx, c.options.Subscriptions...)
	}
	if err == nil && c.options.EchoTopic != "" {
		err = s.echo(ctx, c.options.EchoTopic, nonce, echoed)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// publish reports whether the message is on its way. It writes to the link itself: paho would pass the packet
// through two more goroutines, and a round's messages would each take a system call of their own.
func (s *session) publish(m Message) bool {
	packet := packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish, Retain: m.Retain}, TopicName: m.Topic, Payload: m.Payload}
	return s.paho.IsConnectionOpen() && s.link.backlogBytes() <= maxBacklogBytes && packet.Write(s.link) == nil
}

func (s *session) subscribe(ctx context.Context, filters ...string) error {
	if len(filters) == 0 {
		return nil
	}
	qos := make(map[string]byte, len(filters))
	for _, filter := range filters {
		qos[filter] = 0
	}
	token := s.paho.SubscribeMultiple(qos, nil)
	if err := s.await(ctx, token); err != nil {
		return fmt.Errorf("subscribe: %w", err)
	}
	granted := token.(*paho.SubscribeToken).Result() //nolint:forcetypeassert // As paho documents.
	for _, filter := range filters {
		if granted[filter] == subscriptionRefused {
			return fmt.Errorf("the subscription to %s was refused: check the broker's access rules", filter)
		}
	}
	return nil
}

func (s *session) echo(ctx context.Context, topic, nonce string, echoed <-chan struct{}) error {
	if err := s.subscribe(ctx, topic); err != nil {
		return err
	}
	for range replyTimeout / echoInterval {
		s.paho.Publish(topic, 0, false, nonce)
		select {
		case <-echoed:
			return nil
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		case <-time.After(echoInterval):
		}
	}
	return fmt.Errorf("a message to %s did not come back: check the broker's access rules", topic)
}

func (s *session) await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	case <-time.After(replyTimeout):
		return errors.New("the broker did not answer")
	}
}

func (s *session) close() {
	if s.paho.IsConnectionOpen() {
		s.paho.Disconnect(uint(closeTimeout / time.Millisecond))
	}
	_ = s.link.Close()
	s.end(ErrClosed)
}
