package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"
)

// FreeAddress returns a loopback host:port on which nothing listens, and which stays the test's own.
//
// The port lies below those that the kernel hands out, so no connection takes it while its server
// is down. Holding the same port for UDP tells other tests, in any process, that it is taken.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	var config net.ListenConfig
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", 20_000+rand.N(10_000))
		claim, err := config.ListenPacket(tb.Context(), "udp", address)
		if err != nil {
			continue
		}
		tb.Cleanup(func() { _ = claim.Close() })
		if listener, err := config.Listen(tb.Context(), "tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
	tb.Fatal("no loopback port is free")
	return ""
}
