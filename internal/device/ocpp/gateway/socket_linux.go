package gateway

import (
	"errors"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// boundDelivery makes the kernel abort a connection whose data stays unacknowledged for a time.
func boundDelivery(socket *net.TCPConn, limit time.Duration) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var refused error
	err = raw.Control(func(fd uintptr) {
		refused = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds()))
	})
	// With that limit, one lost keep-alive would end the connection. The agent's pings find a dead charger.
	return errors.Join(err, refused, socket.SetKeepAlive(false))
}
