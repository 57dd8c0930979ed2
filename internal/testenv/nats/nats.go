// Package nats runs a real three-node NATS cluster that speaks MQTT, each node in a process of its own.
package nats

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// Nodes is the size of the cluster.
const Nodes = 3

// Cluster stops with the test.
type Cluster struct {
	// URLs are the nodes' MQTT addresses.
	URLs  []string
	nodes []*exec.Cmd
}

// Start returns once every node listens. Clients are let in a moment later, when the nodes have a leader.
func Start(tb testing.TB) *Cluster {
	tb.Helper()
	// Go builds a tool once, and keeps it.
	var complaint bytes.Buffer
	locate := exec.CommandContext(tb.Context(), "go", "tool", "-n", "nats-server")
	locate.Dir, locate.Stderr = filepath.Join(testenv.Root(tb), "hack", "nats"), &complaint
	locate.Env = append(os.Environ(), "CGO_ENABLED=0") // Or the race detector's runs would build it again.
	program, err := locate.Output()
	if err != nil {
		tb.Fatalf("build nats-server: %v\n%s", err, &complaint)
	}
	c := new(Cluster)
	var routes []string
	for range Nodes {
		routes = append(routes, testenv.FreeAddress(tb))
	}
	for i, route := range routes {
		dir, address := tb.TempDir(), testenv.FreeAddress(tb)
		config := fmt.Sprintf("server_name: n%d\nlisten: %q\njetstream {store_dir: %q}\nmqtt {listen: %q}\ncluster {name: site, listen: %q, routes: [\"nats://%s\"]}\n",
			i, testenv.FreeAddress(tb), dir, address, route, strings.Join(routes, `", "nats://`))
		path := filepath.Join(dir, "nats.conf")
		if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
			tb.Fatal(err)
		}
		node := exec.Command(strings.TrimSpace(string(program)), "-c", path)
		if err := node.Start(); err != nil {
			tb.Fatal(err)
		}
		c.nodes, c.URLs = append(c.nodes, node), append(c.URLs, "mqtt://"+address)
		tb.Cleanup(func() { c.Kill(i) })
	}
	for _, url := range c.URLs {
		testenv.Eventually(tb, "NATS listens", func() bool {
			conn, err := net.Dial("tcp", strings.TrimPrefix(url, "mqtt://"))
			return err == nil && conn.Close() == nil
		})
	}
	return c
}

// Kill ends a node as a crash would.
func (c *Cluster) Kill(node int) {
	_ = c.nodes[node].Process.Kill()
	_ = c.nodes[node].Wait()
}
