package manifest_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

// filled returns 15 MB of one item between two texts.
func filled(before, item, after string) string {
	return before + strings.Repeat(item, 15_000_000/len(item)) + after
}

func TestADenseFileIsRefusedInBoundedMemory(t *testing.T) {
	const head = "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: a}\n"
	for want, text := range map[string]string{
		"f.yaml:4: spec: must be a block of fields":  filled(head+"spec: [", "1,", "1]"),
		`f.yaml:1: unknown field "a"`:                filled("{", "a,", "a}"),
		"f.yaml:7: spec.agents: Too many":            filled("kind: Other\n---\n"+head+"spec:\n  agents:\n", "  - {name: a, charger: {circuit: c}}\n", ""),
		"spec.agents[0].player.lower: has more than": filled(head+`spec: {"agents":[{"player":{"lower":[`, "1, ", "1]}}]}"),
		"expand past the limit":                      filled(head+"spec: {signals: [{samples: [", "["+strings.Repeat("1,", 999)+"1],", "]}]}"),
		"f.yaml: holds no object":                    filled("", "---\nkind: ConfigMap\n", ""),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(text)
		runtime.ReadMemStats(&after)
		// This is all that was allocated. The parser alone would take over 1,000 MB.
		if mb := (after.TotalAlloc - before.TotalAlloc) / 1e6; err == nil || !strings.Contains(err.Error(), want) || mb > 400 {
			t.Errorf("%d MB for %.200v, want %s", mb, err, want)
		}
	}
}

func TestLongFilesStillLoad(t *testing.T) {
	const n = 360_000
	values := strings.Repeat("1,", n)
	row := "      - [1, 2, 3, 4] # [\n"
	var signals strings.Builder
	for i := range 8 {
		fmt.Fprintf(&signals, "  - name: s%d\n    samples:\n%s", i, strings.Repeat(row, 10_000))
	}
	doc := mustRead(t, "spec: ["+values+"]\nkind: Other\n---\n"+edit("  agents:\n", "  signals:\n"+signals.String()+"  agents:\n"))
	if spec := doc.Network.Spec; len(spec.Agents) != 2 || len(spec.Signals[7].Samples) != 10_000 {
		t.Errorf("got %d agents", len(spec.Agents))
	}
}
