package mqtt

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	writeTimeout = 10 * time.Second
	// maxTopicBytes is what a PUBLISH packet may hold besides its payload.
	maxTopicBytes = 2 + 65535 + 2
	publishType   = 3
)

// link is the socket that paho is given. Writes never block, and those made
// close together share a system call. Reads skip oversized messages: paho can
// only hang up on one, and a retained one would then end every connection.
type link struct {
	net.Conn

	reader         *bufio.Reader
	unread         int // bytes left of the packet that paho is reading
	maxPacketBytes int
	oversized      *atomic.Uint64

	mu      sync.Mutex
	pending []byte
	closed  bool
	wake    chan struct{}
	flushed chan struct{}
}

func newLink(conn net.Conn, maxPayloadBytes int, oversized *atomic.Uint64) *link {
	l := &link{
		Conn:           conn,
		reader:         bufio.NewReaderSize(conn, 16<<10),
		maxPacketBytes: maxPayloadBytes + maxTopicBytes,
		oversized:      oversized,
		wake:           make(chan struct{}, 1),
		flushed:        make(chan struct{}),
	}
	go l.flush()
	return l
}

// Read hides net.ErrClosed: paho takes that for its own doing, and would notice nothing until its next ping.
func (l *link) Read(p []byte) (int, error) {
	n, err := l.read(p)
	if errors.Is(err, net.ErrClosed) {
		err = errors.New("the socket was closed after a write failed")
	}
	return n, err
}

func (l *link) read(p []byte) (int, error) {
	for l.unread == 0 {
		kind, size, err := l.peekPacket()
		switch {
		case err != nil:
			return 0, err
		case size <= l.maxPacketBytes:
			l.unread = size
		case kind != publishType:
			return 0, errors.New("the broker sent an oversized packet")
		default:
			l.oversized.Add(1)
			if _, err := l.reader.Discard(size); err != nil {
				return 0, err
			}
		}
	}
	n, err := l.reader.Read(p[:min(len(p), l.unread)])
	l.unread -= n
	return n, err
}

// peekPacket returns the type and the whole size of the next packet.
func (l *link) peekPacket() (kind byte, size int, err error) {
	for n := 2; n <= 5; n++ {
		header, err := l.reader.Peek(n)
		if err != nil {
			return 0, 0, err
		}
		if length, read := binary.Uvarint(header[1:]); read > 0 {
			return header[0] >> 4, n + int(length), nil //nolint:gosec // Four bytes hold 28 bits.
		}
	}
	return 0, 0, errors.New("the peer does not speak MQTT")
}

func (l *link) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return 0, io.ErrClosedPipe
	}
	l.pending = append(l.pending, p...)
	signal(l.wake)
	return len(p), nil
}

// SetWriteDeadline does nothing: flush keeps the deadline of the real writes.
func (*link) SetWriteDeadline(time.Time) error { return nil }

func (l *link) backlogBytes() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.pending)
}

func (l *link) flush() {
	defer close(l.flushed)
	var batch []byte
	for range l.wake {
		l.mu.Lock()
		batch, l.pending = l.pending, batch[:0]
		closed := l.closed
		l.mu.Unlock()
		_ = l.Conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		if _, err := l.Conn.Write(batch); err != nil || closed {
			_ = l.Conn.Close() // The reader fails next, and that is how paho learns of it.
			return
		}
	}
}

// Close gives what was written a moment to leave, and closes the socket.
func (l *link) Close() error {
	l.mu.Lock()
	l.closed = true
	l.mu.Unlock()
	signal(l.wake)
	select {
	case <-l.flushed:
		return nil
	case <-time.After(closeTimeout):
		return l.Conn.Close()
	}
}

// signal leaves a token in a channel of capacity one, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
