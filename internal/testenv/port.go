package testenv

import (
	"fmt"
	"math/rand/v2"
	"net"
	"syscall"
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
		port := 20_000 + rand.N(10_000)
		address := fmt.Sprintf("127.0.0.1:%d", port)
		claim, err := config.ListenPacket(tb.Context(), "udp", address)
		if err != nil {
			continue
		}
		tb.Cleanup(func() { _ = claim.Close() })
		if bindable(port) {
			return address
		}
	}
	tb.Fatal("no loopback port is free")
	return ""
}

// bindable tries a TCP port. No process may be forked meanwhile: it would hold the port until it execs.
func bindable(port int) bool {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return false
	}
	defer func() { _ = syscall.Close(socket) }()
	// Go forks once without that lock, to try the kernel. With this option, such a copy of the socket keeps no server out.
	if err := syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1); err != nil {
		return false
	}
	return syscall.Bind(socket, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}
