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

func TestAFaultAfterManySoundValuesIsFoundBeforeTheEnd(t *testing.T) {
	rows := strings.Repeat("["+strings.Repeat("1,", 99)+"1],", 4000)
	text := "kind: GameNetwork\nspec:\n  signals: [{samples: [" + rows + "]}]\n  agents: [" + strings.Repeat("1,", 700_000) + "1]\n"
	// Only a parser that reads the whole would stop at the last line.
	if _, err := read(text + "@\n"); err == nil || !strings.Contains(err.Error(), "f.yaml:4: spec.agents: has more than") {
		t.Errorf("got %.200v", err)
	}
}

func TestForeignItemsOfAListAreNotParsed(t *testing.T) {
	values := "[" + strings.Repeat("1,", 1_000_000) + "1]"
	item := "- " + strings.ReplaceAll(strings.TrimSpace(site), "\n", "\n  ") + "\n"
	for _, c := range []struct{ text, want string }{
		{"# GameNetwork\nkind: List\nitems:\n  - kind: Other\n    spec: " + values + "\n", `f.yaml:4: kind: "Other" is not`},
		{"{\"items\": [{\"spec\":" + values + ",\n\"kind\":\"Other\"}\n, {\"kind\": \"Next\"}], \"kind\": \"List\"}", `f.yaml:2: kind: "Other" is not`},
		{"---\nitems:\n- spec:\n  - " + values + "\n# a\n  kind: Other\n- {}\nkind: List\n", "f.yaml:7: kind: is required"},
		{"items:\n" + item + "-\n  kind: Other\n  spec: " + values + "\nkind: List\n", ""},
		{"kind: List\nitems:\n- {kind: Other, a: &kw 22, b: " + strings.Repeat("b", 300) + "}\n- {kind: Other, spec: " + values + "}\n" + strings.Replace(item, "22", "*kw", 1), ""},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(c.text)
		runtime.ReadMemStats(&after)
		if mb := (after.TotalAlloc - before.TotalAlloc) / 1e6; (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) || mb > 100 {
			t.Errorf("%.60q: %d MB for %.200v, want %s", c.text, mb, err, c.want)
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
