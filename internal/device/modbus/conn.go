package modbus

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/sunspec"
)

const (
	readHolding   = 3
	writeMultiple = 16
	exceptionBit  = 0x80
	// Higher exceptions say that the device is busy or out of reach, and nothing of its registers.
	lastRefusal = 4
	headerBytes = 7
)

var errBadAnswer = errors.New("the answer does not fit the request")

// conn is the sunspec.Registers of a device. The library that reads meters hides its socket, and a socket that
// is closed in the ordinary way goes on sending for minutes. This one is reset, so that no write arrives late.
type conn struct {
	socket      *net.TCPConn
	unitID      uint8
	transaction uint16
	// writeBy is when the set point under way must have been written. It is zero while there is none.
	writeBy time.Time
}

func dial(ctx context.Context, c *config.SunSpec) (*conn, error) {
	dialer := net.Dialer{Timeout: replyTimeout}
	socket, err := dialer.DialContext(ctx, "tcp", c.Address)
	if err != nil {
		return nil, err
	}
	tcp := socket.(*net.TCPConn)
	if err := tcp.SetLinger(0); err != nil {
		return nil, errors.Join(err, tcp.Close())
	}
	return &conn{socket: tcp, unitID: c.UnitID}, nil
}

func (c *conn) Read(address uint16, count int) ([]uint16, error) {
	answer, err := c.ask(appendWords([]byte{readHolding}, address, uint16(count)))
	if err != nil {
		return nil, err
	}
	if len(answer) != 2+2*count || int(answer[1]) != 2*count {
		return nil, errBadAnswer
	}
	words := make([]uint16, count)
	_, err = binary.Decode(answer[2:], binary.BigEndian, words)
	return words, err
}

func (c *conn) Write(address uint16, words []uint16) error {
	head := appendWords([]byte{writeMultiple}, address, uint16(len(words)))
	answer, err := c.ask(slices.Concat(head, appendWords([]byte{byte(2 * len(words))}, words...)))
	if err == nil && !slices.Equal(answer, head) {
		return errBadAnswer
	}
	return err
}

// ask sends a function and its data, and returns those of the answer.
func (c *conn) ask(request []byte) ([]byte, error) {
	deadline := time.Now().Add(replyTimeout)
	if !c.writeBy.IsZero() && c.writeBy.Before(deadline) {
		deadline = c.writeBy
	}
	if err := c.socket.SetDeadline(deadline); err != nil {
		return nil, err
	}
	c.transaction++
	sent := append(appendWords(nil, c.transaction, 0, uint16(1+len(request))), c.unitID)
	if _, err := c.socket.Write(slices.Concat(sent, request)); err != nil {
		return nil, err
	}
	header := make([]byte, headerBytes)
	if _, err := io.ReadFull(c.socket, header); err != nil {
		return nil, err
	}
	length := int(binary.BigEndian.Uint16(header[4:]))
	if !slices.Equal(header[:4], sent[:4]) || length < 3 {
		return nil, errBadAnswer
	}
	answer := make([]byte, length-1)
	if _, err := io.ReadFull(c.socket, answer); err != nil {
		return nil, err
	}
	switch {
	case answer[0] == request[0]:
		return answer, nil
	case answer[0] != request[0]|exceptionBit:
		return nil, errBadAnswer
	case answer[1] <= lastRefusal:
		return nil, fmt.Errorf("%w, with Modbus exception %d", sunspec.ErrRefused, answer[1])
	}
	return nil, fmt.Errorf("the device is busy, or its gateway cannot reach unit %d: Modbus exception %d", c.unitID, answer[1])
}

func appendWords(data []byte, words ...uint16) []byte {
	for _, word := range words {
		data = binary.BigEndian.AppendUint16(data, word)
	}
	return data
}
