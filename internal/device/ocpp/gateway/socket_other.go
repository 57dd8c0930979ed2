//go:build !linux

package gateway

import (
	"errors"
	"net"
	"time"
)

func boundDelivery(*net.TCPConn, time.Duration) error {
	return errors.New("the gateway needs Linux, whose kernel can give up on a late write")
}
