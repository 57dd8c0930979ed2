package mqtt

import (
	"bufio"
	"bytes"
	"io"
	"sync/atomic"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// FuzzLink checks that whatever a broker sends, paho is handed no packet above the bound, and misses none below it.
func FuzzLink(f *testing.F) {
	const small, large = "\x30\x04\x00\x01tx", "\x30\x14\x00\x01t01234567890123456"
	for _, seed := range []string{small + large + small, "\x90\x7f", "\x30\xff\xff\xff\x7f", "\x30\x80\x80\x80\x80\x01", "HTTP/1.1 400"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		const bound = 16
		l := &link{reader: bufio.NewReader(bytes.NewReader(stream)), maxPacketBytes: bound, oversized: new(atomic.Uint64)}
		passed, err := io.ReadAll(l)
		if err == nil && l.oversized.Load() == 0 && len(stream)-len(passed) > 4 { // Only a header that is cut short is held back.
			t.Errorf("of %q only %q is passed on", stream, passed)
		}
		for rest := bytes.NewReader(passed); rest.Len() > 0; {
			before := rest.Len()
			if _, err := packets.ReadPacket(rest); before-rest.Len() > bound {
				t.Fatalf("%q holds a packet of %d bytes", passed, before-rest.Len())
			} else if err != nil {
				return
			}
		}
	})
}
