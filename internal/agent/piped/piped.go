// Package piped lets one process run the iteration while another, a custom game's program, gives the
// gradient and the prox. The numbers are the same as if the program ran the iteration itself.
//
// The program is started with [Flag]. It reads from file descriptor 3 and writes to 4, so that what
// it prints does no harm. It first reads its config as text, and answers with the text of its error,
// which is empty if it has none. Each request is then a byte and its vectors, and the answer is one
// vector. Text follows its length as a uint32. Numbers are little-endian.
package piped

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	"gamenet.dev/gamenet/internal/config"
)

// Flag is the only argument of a program that is to serve. It holds the version of the exchange.
const Flag = "--serve-gradients=1"

// The requests.
const (
	askGradient byte = 'g' // the batch's size, and the point's Own, Total and All
	askProx     byte = 'p' // the step, and x
	askReset    byte = 'r' // nothing, and it has no answer
)

// pipe is one end of the exchange. It keeps its first error, and then does nothing.
type pipe struct {
	in  *bufio.Reader
	out *bufio.Writer
	err error
}

func newPipe(in io.Reader, out io.Writer) *pipe {
	return &pipe{in: bufio.NewReader(in), out: bufio.NewWriter(out)}
}

// send writes values of a fixed size, or slices of them, as one message.
func (p *pipe) send(values ...any) {
	for _, v := range values {
		if p.err == nil {
			p.err = binary.Write(p.out, binary.LittleEndian, v)
		}
	}
	if p.err == nil {
		p.err = p.out.Flush()
	}
}

// receive fills pointers and slices.
func (p *pipe) receive(targets ...any) {
	for _, target := range targets {
		if p.err == nil {
			p.err = binary.Read(p.in, binary.LittleEndian, target)
		}
	}
}

func (p *pipe) sendText(text []byte) { p.send(uint32(len(text)), text) }

func (p *pipe) receiveText() []byte {
	var length uint32
	p.receive(&length)
	if length > config.MaxBytes {
		p.err = fmt.Errorf("a text of %d bytes is too long", length)
		return nil
	}
	text := make([]byte, length)
	p.receive(text)
	return text
}
