package trace

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"gamenet.dev/gamenet/internal/config"
)

func TestAReferenceAsWindowsSavesIt(t *testing.T) {
	configs := []config.Agent{{Name: "a"}}
	configs[0].Problem.Size = 2
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 with a mark": unicode.UTF8BOM,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		text, err := enc.NewEncoder().String(`{"agents": [{"name": "a", "decision": [1, 2]}]}` + "\r\n")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ReadReference(strings.NewReader(text), configs); err != nil || !slices.Equal(got, []float64{1, 2}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}
