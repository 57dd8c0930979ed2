package mqtt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	mochi "github.com/mochi-mqtt/server/v2"
	"github.com/mochi-mqtt/server/v2/hooks/auth"

	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/nats"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

func start(t *testing.T, o Options) *Client {
	t.Helper()
	c, err := connect(o, time.Millisecond, 50*time.Millisecond)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func awaitReady(t *testing.T, c *Client) *Client {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	if err := c.WaitReady(ctx); err != nil {
		t.Fatal(err)
	}
	return c
}

func ready(t *testing.T, url, id string, subscriptions ...string) *Client {
	t.Helper()
	return awaitReady(t, start(t, Options{Brokers: []string{url}, ClientID: id, Subscriptions: subscriptions}))
}

func awaitError(t *testing.T, c *Client, want string) {
	t.Helper()
	testenv.Eventually(t, "the client says "+want, func() bool { return strings.Contains(fmt.Sprint(c.Err()), want) })
}

// carry resends a message, as agents do, until it arrives.
func carry(t *testing.T, from, to *Client, topic, payload string) {
	t.Helper()
	testenv.Eventually(t, payload+" arrives", func() bool {
		from.Publish(Message{Topic: topic, Payload: []byte(payload)})
		for {
			select {
			case m := <-to.Inbox():
				if m.Topic == topic && string(m.Payload) == payload {
					return true
				}
			case <-time.After(20 * time.Millisecond):
				return false
			}
		}
	})
}

func confirm(t *testing.T, c *Client, m Message) {
	t.Helper()
	if err := c.PublishConfirmed(t.Context(), m); err != nil {
		t.Fatal(err)
	}
}

func TestABrokerThatStartsLateAndCrashes(t *testing.T) {
	t.Parallel()
	broker := mosquitto.New(t, mosquitto.Options{})
	c := start(t, Options{Brokers: []string{broker.URL()}, ClientID: "a", Subscriptions: []string{"in/#"}, EchoTopic: "echo"})
	for run := range 5 {
		awaitError(t, c, "refused")
		unsent := c.Stats().Unsent
		c.Publish(Message{Topic: "in/stale"})
		if err := c.PublishConfirmed(t.Context(), Message{Topic: "in/stale"}); err == nil || c.Stats().Unsent != unsent+2 {
			t.Fatalf("with no broker, a publish gives %v and %+v", err, c.Stats())
		}
		broker.Start()
		awaitReady(t, c).Publish(Message{Topic: "in/fresh", Payload: []byte{byte(run)}})
		if m := testenv.Receive(t, "the first message after Ready", c.Inbox()); m.Topic != "in/fresh" || m.Payload[0] != byte(run) {
			t.Fatalf("run %d begins with %+v", run, m)
		}
		broker.Stop()
	}
}

func writeFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Mosquitto's ACL file grants every subscription, so this takes a broker that refuses them.
func TestARefusedSubscriptionIsAnError(t *testing.T) {
	t.Parallel()
	server, address := mochi.New(&mochi.Options{Logger: slog.New(slog.DiscardHandler)}), testenv.FreeAddress(t)
	rules := &auth.Ledger{Auth: auth.AuthRules{{Allow: true}}, ACL: auth.ACLRules{{Filters: auth.Filters{"secret": auth.Deny}}}}
	listener, err := net.Listen("tcp", address)
	err = errors.Join(err, server.AddHook(new(auth.Hook), &auth.Options{Ledger: rules}))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = server.EstablishConnection("test", conn)
		}
	}()
	c := start(t, Options{Brokers: []string{"mqtt://" + address}, ClientID: "a", Subscriptions: []string{"open", "secret"}})
	awaitError(t, c, "the subscription to secret was refused")
	if c.Stats().Connects > 0 {
		t.Error("the client was ready without its subscription")
	}
}

func TestASilentDenialIsAnError(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{ACL: "pattern readwrite own/%c\n"})
	options := Options{Brokers: []string{broker.URL()}, ClientID: "a", Username: "a", EchoTopic: "own/a"}
	awaitReady(t, start(t, options))
	options.ClientID = "b"
	awaitError(t, start(t, options), "a message to own/a did not come back")
}

func TestMutualTLSAndRenewal(t *testing.T) {
	t.Parallel()
	type issuer struct {
		ca   *pki.CA
		file string
	}
	newIssuer := func() issuer {
		authority, err := pki.NewCA(time.Now(), time.Hour)
		if err != nil {
			t.Fatal(err)
		}
		return issuer{authority, writeFile(t, "ca.crt", authority.Cert)}
	}
	issue := func(i issuer, subject pki.Subject) TLS {
		pair, err := i.ca.Ensure(pki.Pair{}, subject, time.Now(), time.Hour)
		if err != nil {
			t.Fatal(err)
		}
		return TLS{CAFile: i.file, CertFile: writeFile(t, "tls.crt", pair.Cert), KeyFile: writeFile(t, "tls.key", pair.Key)}
	}
	ours, theirs := newIssuer(), newIssuer()
	server := issue(ours, pki.Subject{Name: "broker", Hosts: []string{"127.0.0.1"}})
	broker := mosquitto.Start(t, mosquitto.Options{Config: fmt.Sprintf("cafile %s\ncertfile %s\nkeyfile %s\nrequire_certificate true", server.CAFile, server.CertFile, server.KeyFile)})
	with := func(id, host string, files TLS) *Client {
		return start(t, Options{Brokers: []string{"mqtts://" + host + ":" + broker.Port()}, ClientID: id, TLS: files, Subscriptions: []string{id}})
	}
	good, foreign := issue(ours, pki.Subject{Name: "a"}), issue(theirs, pki.Subject{Name: "b"})

	a := awaitReady(t, with("a", "127.0.0.1", good))
	carry(t, a, a, "a", "over TLS")
	awaitError(t, with("distrustful", "127.0.0.1", foreign), "unknown authority")
	awaitError(t, with("misnamed", "localhost", good), "localhost")

	foreign.CAFile = ours.file
	b := with("b", "127.0.0.1", foreign)
	if awaitError(t, b, "broker mqtts://"); b.Stats().Connects > 0 {
		t.Fatal("a foreign certificate was let in")
	}
	if err := errors.Join(os.Rename(good.CertFile, foreign.CertFile), os.Rename(good.KeyFile, foreign.KeyFile)); err != nil {
		t.Fatal(err)
	}
	awaitReady(t, b)
}

func TestAFullInboxDropsAndNeverBlocks(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	c := awaitReady(t, start(t, Options{Brokers: []string{broker.URL()}, ClientID: "a", Subscriptions: []string{"t"}, InboxSize: 10}))
	for i := range 100 {
		confirm(t, c, Message{Topic: "t", Payload: []byte{byte(i)}}) // Its answer comes through the same reader.
	}
	testenv.Eventually(t, "the rest are dropped", func() bool { return c.Stats().Dropped == 90 })
	if m := <-c.Inbox(); m.Payload[0] != 0 || c.Stats().Connects != 1 {
		t.Errorf("the first message is %v, with %+v", m.Payload, c.Stats())
	}
}

func TestAnOversizedRetainedMessageIsSkipped(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	sender := ready(t, broker.URL(), "sender")
	confirm(t, sender, Message{Topic: "t/huge", Payload: make([]byte, 1<<20), Retain: true})
	confirm(t, sender, Message{Topic: "t/long", Payload: make([]byte, 101), Retain: true})
	c := awaitReady(t, start(t, Options{Brokers: []string{broker.URL()}, ClientID: "a", Subscriptions: []string{"t/#"}, MaxPayloadBytes: 100}))
	carry(t, sender, c, "t/fits", strings.Repeat("x", 100))
	if s := c.Stats(); s.Oversized != 2 || s.Connects != 1 {
		t.Errorf("the counters are %+v", s)
	}
}

func TestCloseSendsWhatWasPublishedAndNoWill(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	watcher := ready(t, broker.URL(), "watcher", "status")
	var log bytes.Buffer
	c := awaitReady(t, start(t, Options{
		Brokers: []string{broker.URL()}, ClientID: "a", Will: &Message{Topic: "status", Payload: []byte("will")},
		Logger: slog.New(slog.NewTextHandler(&log, nil)),
	}))
	_ = c.states[0].Load().session.link.Conn.Close() // As after a write that fails.
	if m := testenv.Receive(t, "the will", watcher.Inbox()); string(m.Payload) != "will" {
		t.Fatalf("a lost connection publishes %q", m.Payload)
	}
	awaitReady(t, c)
	if !strings.Contains(log.String(), "after a write failed") {
		t.Errorf("the loss was not noticed by the reader:\n%s", &log)
	}
	for i := range 200 {
		c.Publish(Message{Topic: "status", Payload: []byte{byte(i)}})
	}
	c.Close()
	for i := range 200 {
		if m := testenv.Receive(t, "a last message", watcher.Inbox()); !bytes.Equal(m.Payload, []byte{byte(i)}) {
			t.Fatalf("message %d is %q", i, m.Payload)
		}
	}
	confirm(t, watcher, Message{Topic: "status", Payload: []byte("end")})
	if m := testenv.Receive(t, "the end", watcher.Inbox()); string(m.Payload) != "end" || !errors.Is(c.Err(), ErrClosed) {
		t.Errorf("after Close come %q and the state %v", m.Payload, c.Err())
	}
}

// tap forwards connections to a broker, until it is frozen: then it holds them open and passes nothing.
func tap(t *testing.T, broker string) (url string, freeze func()) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	frozen := make(chan struct{})
	pass := func(to, from net.Conn) {
		buffer := make([]byte, 4096)
		for {
			n, err := from.Read(buffer)
			select {
			case <-frozen:
				return
			default:
			}
			if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
				return
			}
		}
	}
	var conns []io.Closer
	var accepting sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			conns = append(conns, client)
			if server, err := net.Dial("tcp", strings.TrimPrefix(broker, "mqtt://")); err == nil {
				conns = append(conns, server)
				go pass(client, server)
				go pass(server, client)
			}
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
		for _, conn := range conns {
			_ = conn.Close()
		}
	})
	return "mqtt://" + listener.Addr().String(), func() { close(frozen) }
}

// A node that loses power closes no socket.
func TestANodeThatFallsSilentIsLeft(t *testing.T) {
	t.Parallel()
	broker := mosquitto.Start(t, mosquitto.Options{})
	url, freeze := tap(t, broker.URL())
	c := awaitReady(t, start(t, Options{Brokers: []string{url, broker.URL()}, ClientID: "a", Subscriptions: []string{"t"}}))
	freeze()
	for range 100 { // Far more than the socket's buffers take.
		c.Publish(Message{Topic: "void", Payload: make([]byte, 1<<20)})
	}
	if c.Stats().Unsent == 0 {
		t.Error("100 MB wait for a broker that takes nothing")
	}
	awaitReady(t, c)
	carry(t, c, c, "t", "by the second address")
}

func TestAClusterThatLosesANode(t *testing.T) {
	t.Parallel()
	cluster := nats.Start(t)
	var clients []*Client
	for i := range nats.Nodes { // Each begins at a node of its own.
		id := fmt.Sprint("agent-", i)
		c := start(t, Options{Brokers: slices.Concat(cluster.URLs[i:], cluster.URLs[:i]), ClientID: id, Subscriptions: []string{"to/" + id}, EchoTopic: "echo/" + id})
		clients = append(clients, awaitReady(t, c))
	}
	allToAll := func(payload string) {
		for _, from := range clients {
			for _, to := range clients {
				carry(t, from, to, "to/"+to.options.ClientID, payload+" from "+from.options.ClientID)
			}
		}
	}
	allToAll("before")
	victim := clients[0]
	cluster.Kill(slices.Index(cluster.URLs, "mqtt://"+victim.states[0].Load().session.link.RemoteAddr().String()))
	awaitReady(t, victim)
	allToAll("after")
}

// It is not parallel, since it counts the whole process.
func TestAThousandReconnectsLeakNothing(t *testing.T) {
	broker := mosquitto.Start(t, mosquitto.Options{})
	c, err := connect(Options{Brokers: []string{broker.URL()}, ClientID: "a", Subscriptions: []string{"t"}, EchoTopic: "echo"}, time.Microsecond, time.Microsecond)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	awaitReady(t, c)
	evict := []byte("\x10\x0d\x00\x04MQTT\x04\x02\x00\x0a\x00\x01a") // A CONNECT with the same id: the broker hangs up on the client.
	testenv.WantNoLeak(t, func() {
		c.Publish(Message{Topic: "t", Payload: make([]byte, 10_000)})
		testenv.Receive(t, "a message", c.Inbox())
		rival, err := net.Dial("tcp", strings.TrimPrefix(broker.URL(), "mqtt://"))
		if err != nil {
			t.Fatal(err)
		}
		_, _ = rival.Write(evict)
		awaitReady(t, c)
		_ = rival.Close()
	})
	if connects := c.Stats().Connects; connects <= 1000 {
		t.Errorf("the client connected only %d times", connects)
	}
}

func TestOptionsThatCannotWorkAreRefusedWithoutThePassword(t *testing.T) {
	t.Parallel()
	for want, o := range map[string]Options{
		"no broker":        {},
		"scheme must be":   {Brokers: []string{"http://me:hunter2@127.0.0.1"}},
		"is not a URL":     {Brokers: []string{"mqtt://me:hunter2/x@127.0.0.1"}},
		"is plain text":    {Brokers: []string{"mqtt://me:hunter2@127.0.0.1"}, TLS: TLS{CAFile: "ca"}},
		"needs both":       {Brokers: []string{"mqtts://127.0.0.1"}, TLS: TLS{CertFile: "cert"}},
		"needs a username": {Brokers: []string{"mqtt://127.0.0.1"}, Password: "hunter2"},
		"password file":    {Brokers: []string{"mqtt://127.0.0.1"}, Username: "me", PasswordFile: filepath.Join(t.TempDir(), "absent")},
	} {
		o.ClientID = "a"
		if _, err := o.check(); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("the error is %v, want %s", err, want)
		}
	}
}
