package supervisor_test

import (
	"context"
	"log/slog"
	"net"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/supervisor"
	"gamenet.dev/gamenet/internal/testenv"
)

// With several brokers, such a will would say that an agent is offline while it is at work.
func TestABrokerThatIsStoppedPublishesNoWill(t *testing.T) {
	address, from := testenv.FreeAddress(t), t.TempDir()
	host, port, _ := net.SplitHostPort(address)
	if err := (fileset.Set{"mosquitto.conf": []byte("allow_anonymous true\nlistener " + port + " " + host + "\n")}).Write(from); err != nil {
		t.Fatal(err)
	}
	options := supervisor.Options{
		Program: testenv.Tool(t, "mosquitto"), From: from, To: t.TempDir(), Interval: time.Hour, Output: t.Output(), Logger: slog.New(slog.DiscardHandler),
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- supervisor.Run(ctx, options) }()

	connect := func(o mqtt.Options) *mqtt.Client {
		o.Brokers = []string{"mqtt://" + address}
		c, err := mqtt.Connect(o)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(c.Close)
		testenv.Receive(t, "the broker", c.Ready())
		return c
	}
	connect(mqtt.Options{ClientID: "agent", Will: &mqtt.Message{Topic: "status", Payload: []byte("offline")}})
	watcher := connect(mqtt.Options{ClientID: "watcher", Subscriptions: []string{"status"}})
	stop()
	if err := testenv.Receive(t, "the supervisor's end", ended); err != nil {
		t.Error(err)
	}
	testenv.Eventually(t, "the watcher has lost the broker", func() bool { return watcher.Err() != nil })
	if len(watcher.Inbox()) > 0 {
		t.Errorf("it published %q", (<-watcher.Inbox()).Payload)
	}
}
