// Package mosquitto runs a real Mosquitto for a test.
package mosquitto

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// Options configure the broker. By default it takes anyone, under any username.
type Options struct {
	// ACL is the text of an acl_file.
	ACL string
	// LogPackets makes Log show every packet, with its client and topic.
	LogPackets bool
	// Config holds more lines for mosquitto.conf. They follow the listener's.
	Config string
}

// Broker is a Mosquitto on a loopback port of its own. It stops with the test.
type Broker struct {
	tb      testing.TB
	dir     string
	address string
	process *os.Process
	exited  chan struct{}
}

// Start returns a running broker.
func Start(tb testing.TB, options Options) *Broker {
	tb.Helper()
	b := New(tb, options)
	b.Start()
	return b
}

// New returns a broker that has its address but is not yet running.
func New(tb testing.TB, options Options) *Broker {
	tb.Helper()
	b := &Broker{tb: tb, dir: tb.TempDir(), address: testenv.FreeAddress(tb)}
	tb.Cleanup(b.Stop)
	me, err := user.Current()
	b.must(err)
	host, port, _ := strings.Cut(b.address, ":")
	// Without "user", a Mosquitto started by root cannot read the test's files.
	config := fmt.Sprintf("user %s\nlog_dest stderr\nallow_anonymous true\nset_tcp_nodelay true\n", me.Username)
	if options.LogPackets {
		config += "log_type all\n"
	}
	if options.ACL != "" {
		b.must(os.WriteFile(b.path("acl"), []byte(options.ACL), 0o600))
		config += "acl_file " + b.path("acl") + "\n"
	}
	config += fmt.Sprintf("listener %s %s\n%s\n", port, host, options.Config)
	b.must(os.WriteFile(b.path("mosquitto.conf"), []byte(config), 0o600))
	return b
}

// Start runs the broker, on the same port each time, and waits until it listens.
func (b *Broker) Start() {
	b.tb.Helper()
	log, err := os.OpenFile(b.path("log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	b.must(err)
	defer func() { b.must(log.Close()) }()
	logged := len(b.Log())
	cmd := exec.Command(testenv.Tool(b.tb, "mosquitto"), "-c", b.path("mosquitto.conf")) //nolint:gosec,noctx // Stop ends it, after the clients.
	cmd.Stdout, cmd.Stderr = log, log
	b.must(cmd.Start())
	exited := make(chan struct{})
	b.process, b.exited = cmd.Process, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	testenv.Eventually(b.tb, "Mosquitto listens", func() bool {
		select {
		case <-exited:
			b.tb.Fatalf("Mosquitto exited:\n%s", b.Log())
		default:
		}
		return strings.Contains(b.Log()[logged:], " running")
	})
}

// Stop kills the broker, as a crash would: retained messages are lost.
func (b *Broker) Stop() {
	if b.process != nil {
		_ = b.process.Kill()
		<-b.exited
		b.process = nil
	}
}

// PID is the process of a broker that runs.
func (b *Broker) PID() int { return b.process.Pid }

// URL is the address for plain-text clients.
func (b *Broker) URL() string { return "mqtt://" + b.address }

// Port is the listener's port.
func (b *Broker) Port() string {
	_, port, _ := net.SplitHostPort(b.address)
	return port
}

// Log returns all that the broker has logged, over all its runs.
func (b *Broker) Log() string {
	b.tb.Helper()
	text, err := os.ReadFile(b.path("log"))
	b.must(err)
	return string(text)
}

func (b *Broker) path(name string) string { return filepath.Join(b.dir, name) }

func (b *Broker) must(err error) {
	b.tb.Helper()
	if err != nil {
		b.tb.Fatal(err)
	}
}
