package ocpp

import (
	"errors"
	"net"
	"strconv"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/devicetest"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
	"gamenet.dev/gamenet/internal/device/ocpp/station"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

const (
	identity = "CP-1"
	password = "0123456789abcdef"
	quarter  = 15 * time.Minute
)

var (
	threePhase = config.Rating{Phases: 3, Volts: 230, MaxKW: 11.04}
	until      = devicetest.Until
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

// rig is an agent's station, which can be killed and started again.
type rig struct {
	*devicetest.Layer // connector 1's

	t       *testing.T
	options Options
	server  *Server
	station *station.Station
	second  *devicetest.Layer
	kill    func()
	box     *wallbox.Wallbox
	// pipes takes the place of a port, for a test on a simulated clock.
	pipes chan net.Conn
}

func rigOptions(t *testing.T) Options {
	t.Helper()
	return Options{
		Config: config.OCPP{Identity: identity, Password: "cp/password", Purpose: station.PurposeMax, Authorize: config.AuthorizeAll},
		Rating: threePhase, ListenHost: "127.0.0.1", StateDir: t.TempDir(), Logger: devicetest.Logger(t),
		SecretsDir: devicetest.Secrets(t, map[string]string{"cp/password": password + "\n", "cp/billing": billing.Password}),
	}
}

func newRig(t *testing.T, edits ...func(*Options)) *rig {
	t.Helper()
	_, port, _ := net.SplitHostPort(testenv.FreeAddress(t))
	r := &rig{t: t, options: rigOptions(t)}
	r.options.Config.Port, _ = strconv.Atoi(port)
	for _, edit := range edits {
		edit(&r.options)
	}
	r.start()
	return r
}

func (r *rig) start() {
	r.t.Helper()
	server, err := New(r.options)
	if err != nil {
		r.t.Fatal(err)
	}
	r.server, r.station = server, server.Station()
	var stop func()
	if r.pipes == nil {
		stop = devicetest.Go(r.t, server.Run)
	} else {
		stop = r.servePipes(server.handler)
	}
	r.Layer = devicetest.Observe(r.t, r.station.Connector(1))
	if c := r.station.Connector(2); c != nil {
		r.second = devicetest.Observe(r.t, c)
	}
	r.kill = func() {
		r.Stop()
		stop()
	}
	if r.pipes != nil {
		return
	}
	testenv.Eventually(r.t, "the station listens", func() bool {
		conn, err := net.Dial("tcp", r.address())
		return err == nil && conn.Close() == nil
	})
}

func (r *rig) address() string { return "127.0.0.1:" + strconv.Itoa(r.options.Config.Port) }

// connect switches a wallbox on, and waits until the station is ready for it.
func (r *rig) connect(o wallbox.Options) *wallbox.Wallbox {
	r.t.Helper()
	if o.URL == "" {
		o.URL = "ws://" + r.address() + "/ocpp"
	}
	if r.pipes != nil {
		o.Beat = time.Second / 4
		if o.Dial == nil {
			o.Dial = r.piped(wallbox.Raw{})
		}
	}
	o.Identity, o.Password = identity, password
	r.box = wallbox.Start(r.t, o)
	r.Online()
	r.settle()
	// The first word of being online may have been about an earlier connection.
	r.Online()
	return r.box
}

// settle waits until the station has dealt with all that the wallbox has to say.
func (r *rig) settle() {
	r.t.Helper()
	testenv.Receive(r.t, "the wallbox's queue to empty", r.box.Say("Heartbeat", "{}"))
}

// Try writes again while a search for a form runs out of time, as the safety layer does.
func (r *rig) Try(s device.Schedule) error {
	r.t.Helper()
	err := r.Layer.Try(s)
	for try := 0; try < 5 && errors.Is(err, rpc.ErrNotSent); try++ {
		err = r.Layer.Try(s)
	}
	return err
}

func (r *rig) Set(s device.Schedule) {
	r.t.Helper()
	if err := r.Try(s); err != nil {
		r.t.Fatalf("the write failed: %v", err)
	}
}

func (r *rig) plug() device.Status {
	r.t.Helper()
	r.box.Plug(1, 16, "good-1")
	r.settle()
	return r.Now()
}

func (r *rig) wantLimit(connector int, in time.Duration, wantA float64) {
	r.t.Helper()
	if gotA := r.box.LimitA(connector, time.Now().Add(in)); gotA != wantA {
		r.t.Errorf("connector %d's limit in %v is %g A, want %g A", connector, in, gotA, wantA)
	}
}

func (r *rig) awaitDraw(wantA float64) {
	r.t.Helper()
	testenv.Eventually(r.t, "the car draws "+strconv.Itoa(int(wantA))+" A", func() bool { return r.box.DrawA(1) == wantA })
}

func defaultProfile(o *Options) { o.Config.Purpose = station.PurposeDefault }

func withBackend(s *billing.Server) func(*Options) {
	return func(o *Options) {
		o.Config.Authorize = config.AuthorizeKnown
		o.Config.Backend = &config.OCPPBackend{URL: s.URL, Identity: billing.Identity, Password: "cp/billing"}
	}
}
