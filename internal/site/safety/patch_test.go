package safety

import (
	"bytes"
	"testing"

	"gamenet.dev/gamenet/internal/sim/dice"
)

func TestPatchesGiveBackWhatWasSent(t *testing.T) {
	d := dice.New(1, 0)
	var sent, received []byte
	for range 2000 {
		next := make([]byte, d.IntN(40))
		for k := range next {
			next[k] = byte(d.IntN(3))
		}
		r := decoder{data: encoder(nil).patch(sent, next)}
		received = r.patch(received)
		if r.failed || r.left() > 0 || !bytes.Equal(received, next) {
			t.Fatalf("after %v, %v became %v", sent, next, received)
		}
		sent = next
	}
}

func TestAPatchCannotKeepBytesThatWereNotThere(t *testing.T) {
	r := decoder{data: encoder(nil).patch([]byte("abc"), []byte("abd"))}
	if got := r.patch([]byte("abc")[:1]); !r.failed {
		t.Errorf("it gave %q", got)
	}
}
