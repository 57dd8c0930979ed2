package text

import (
	"strings"
	"testing"
)

func TestHint(t *testing.T) {
	candidates := []string{"limitKW", "parent", "risk", strings.Repeat("Ⱥ", 50), strings.Repeat("\xff", 100)}
	for word, want := range map[string]string{
		"limit": "limitKW", "LIMITKW": "limitKW", "praent": "parent", "rist": "risk",
		"volts": "", "": "", strings.Repeat("Ⱦ", 50) + "x": "",
	} {
		if got := Hint(word, candidates); (got == "") != (want == "") || !strings.Contains(got, want) {
			t.Errorf("Hint(%q) = %q, want %q", word, got, want)
		}
	}
}
