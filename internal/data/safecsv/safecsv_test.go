package safecsv

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"time"
)

func TestTextCannotStartAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"bay-1":       "bay-1",
		"=1+1":        "'=1+1",
		"@SUM(A1)":    "'@SUM(A1)",
		"-2+3":        "'-2+3",
		" \t+1":       " \t'+1",
		"a;=1":        "a;'=1",
		"a\n\"=1":     "a\n\"'=1",
		"＝1":          "'＝1",
		"a = b, or c": "a = b, or c",
	} {
		if got := Text(text).text; got != want {
			t.Errorf("Text(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestNumbersStayNumbers(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, "=name", "kW", "n", "gap", "at")
	w.Row(Text("a,b"), Number(-1e-7), Int(-3), Number(math.NaN()), Time(time.Unix(0, 0).UTC()))
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	if want := "'=name,kW,n,gap,at\n\"a,b\",-0.0000001,-3,,1970-01-01T00:00:00Z\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestFlushReportsAFailedWrite(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	if err := NewWriter(w, strings.Repeat("x", 10_000)).Flush(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
