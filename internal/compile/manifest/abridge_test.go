package manifest

import (
	"os"
	"path/filepath"
	"testing"

	"go.yaml.in/yaml/v3"
	kubeyaml "sigs.k8s.io/yaml"
)

func TestTextHoldsNoValues(t *testing.T) {
	for _, value := range []string{
		"|\n    x\n\n    [1, 2]\n    - a: b", ">-\n    '", "'it''s [1, 2]'", `"\"[1, 2]"`, "\"x\n    - [1, 2]\"", "x\n    [1, 2]", "x # [1, 2]", "it's [1, 2]", "&x !!str a,b",
	} {
		if _, values := abridge([]byte("data:\n  a: "+value+"\n  b: [1, 2]\n"), 100); values != 5 {
			t.Errorf("%q: %d values", value, values)
		}
	}
}

func TestNoStartOfASoundManifestIsFaulty(t *testing.T) {
	paths, _ := filepath.Glob("../../../examples/*.yaml")
	cuts := 0
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		asJSON, _ := kubeyaml.YAMLToJSON(text)
		sorted, _ := kubeyaml.JSONToYAML(asJSON)
		for _, form := range [][]byte{text, asJSON, sorted} {
			_, all := abridge(form, 0)
			for n := 1; n < min(all, 300); n += 1 + n/40 {
				start, _ := abridge(form, n)
				d := newDecoder()
				d.judge(start, all, "")
				if err := yaml.Unmarshal(start, new(yaml.Node)); err != nil || len(d.faults) > 0 {
					t.Fatalf("%s: %v, %v in\n%s", path, err, d.faults, start)
				}
				cuts++
			}
		}
	}
	if cuts == 0 {
		t.Error("no example was found")
	}
}
