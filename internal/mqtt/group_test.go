package mqtt

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// merged has three brokers bring what was sent, each at its own pace and from its own start.
func merged(r *rand.Rand, sent []byte, starts []int) (delivered []byte) {
	m, next := newMerger(len(starts)), slices.Clone(starts)
	for broker := range starts {
		m.join(broker, false)
	}
	for slices.Min(next) < len(sent) {
		broker := r.IntN(len(next))
		for n := r.IntN(8); n > 0 && next[broker] < len(sent); n-- {
			if m.isNew(time.Time{}, broker, Message{Topic: "t", Payload: sent[next[broker]:][:1]}) {
				delivered = append(delivered, sent[next[broker]])
			}
			next[broker]++
		}
	}
	return delivered
}

func TestMergedStreams(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 0))
		repeating, distinct := make([]byte, 40), make([]byte, 40)
		for i := range repeating {
			repeating[i], distinct[i] = byte(r.IntN(3)), byte(i)
		}
		if got := merged(r, repeating, []int{0, 0, 0}); !slices.Equal(got, repeating) {
			t.Fatalf("seed %d: whole streams of %v give %v", seed, repeating, got)
		}
		got := merged(r, distinct, []int{0, r.IntN(40), r.IntN(40)})
		if got[len(got)-1] != 39 || !slices.Equal(slices.Compact(slices.Sorted(slices.Values(got))), distinct) {
			t.Fatalf("seed %d: with brokers that join late, the stream is %v", seed, got)
		}
	}
}

func beside(t *testing.T, brokers []*mosquitto.Broker, o Options) *Client {
	t.Helper()
	o.Brokers, o.ExtraBrokers, o.EchoTopic = []string{brokers[0].URL()}, []string{brokers[1].URL()}, "echo/"+o.ClientID
	c := awaitReady(t, start(t, o))
	testenv.Eventually(t, "both brokers are joined", func() bool { return c.Stats().Connects >= 2 })
	return c
}

func twoBrokers(t *testing.T) []*mosquitto.Broker {
	t.Helper()
	return []*mosquitto.Broker{mosquitto.Start(t, mosquitto.Options{}), mosquitto.Start(t, mosquitto.Options{})}
}

func wantNext(t *testing.T, c *Client, payload string) {
	t.Helper()
	if m := testenv.Receive(t, payload, c.Inbox()); string(m.Payload) != payload {
		t.Fatalf("got %q on %s, want %q", m.Payload, m.Topic, payload)
	}
}

func TestAFrozenBrokerLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	brokers := twoBrokers(t)
	from, to := beside(t, brokers, Options{ClientID: "from"}), beside(t, brokers, Options{ClientID: "to", Subscriptions: []string{"t"}})
	device := ready(t, brokers[0].URL(), "device", "t")
	for i, signal := range []syscall.Signal{syscall.SIGCONT, syscall.SIGSTOP, syscall.SIGCONT} {
		if err := syscall.Kill(brokers[0].PID(), signal); err != nil {
			t.Fatal(err)
		}
		confirm(t, from, Message{Topic: "t", Payload: []byte(strconv.Itoa(i))})
		wantNext(t, to, strconv.Itoa(i))
	}
	for i := range 3 {
		wantNext(t, device, strconv.Itoa(i))
	}
	// This follows the late copies, on the same connection.
	confirm(t, device, Message{Topic: "t", Payload: []byte("from one broker")})
	wantNext(t, to, "from one broker")
}

func TestABrokerThatReturnsGetsWhatIsRetained(t *testing.T) {
	t.Parallel()
	brokers := twoBrokers(t)
	c := beside(t, brokers, Options{ClientID: "a"})
	brokers[1].Stop()
	confirm(t, c, Message{Topic: "status", Payload: []byte("running"), Retain: true})
	brokers[1].Start()
	wantNext(t, ready(t, brokers[1].URL(), "watcher", "status"), "running")
	if len(c.Ready()) > 0 || c.Err() != nil {
		t.Errorf("the caller was told of one broker's restart: %v", c.Err())
	}
	brokers[0].Stop()
	brokers[1].Stop()
	awaitError(t, c, "refused")
	brokers[1].Start()
	awaitReady(t, c)
}

func TestALateBrokersRetainedMessagesGiveWay(t *testing.T) {
	m := newMerger(2)
	m.join(0, false)
	m.isNew(time.Time{}, 0, Message{Topic: "known", Payload: []byte("new")})
	m.join(1, true)
	if m.isNew(time.Time{}, 1, Message{Topic: "known", Payload: []byte("old"), Retain: true}) {
		t.Error("an old retained message replaces a live one")
	}
	if !m.isNew(time.Time{}, 1, Message{Topic: "other", Payload: []byte("only here"), Retain: true}) {
		t.Error("a retained message that only the late broker has is lost")
	}
}

func TestAnExtraBrokerGivenTwiceIsRefused(t *testing.T) {
	_, err := Connect(Options{Brokers: []string{"mqtt://127.0.0.1"}, ExtraBrokers: []string{"tcp://127.0.0.1:1883"}, ClientID: "a"})
	if err == nil || !strings.Contains(err.Error(), "twice") {
		t.Errorf("got %v", err)
	}
}
