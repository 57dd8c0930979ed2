package schema

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"sigs.k8s.io/yaml"
)

func check(t *testing.T, manifest string) error {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := jsonschema.UnmarshalJSON(strings.NewReader(JSON()))
	must(err)
	compiler := jsonschema.NewCompiler()
	must(compiler.AddResource("gamenetwork.json", source))
	schema, err := compiler.Compile("gamenetwork.json")
	must(err)
	raw, err := yaml.YAMLToJSON([]byte(manifest))
	must(err)
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(raw))
	must(err)
	return schema.Validate(value)
}

func TestExamplesFit(t *testing.T) {
	paths, _ := filepath.Glob("../../examples/*.yaml")
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err == nil {
			err = check(t, string(text))
		}
		if err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestSlipsDoNotFit(t *testing.T) {
	const sound = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: s, labels: {a: b}},
  spec: {charging: {circuits: [{name: site, limitKW: 22}]}, agents: [{name: a, charger: {circuit: site, maxKW: 11}}]}}`
	if err := check(t, sound); err != nil {
		t.Fatal(err)
	}
	if err := check(t, strings.Replace(sound, "maxKW: 11", "maxA: 16", 1)); err != nil {
		t.Error(err)
	}
	for right, wrong := range map[string]string{
		"limitKW": "limitKw", "22": "-1", "11": "0", ", maxKW: 11": "", "name: a, ": "", "kind: GameNetwork": "kind: Game",
	} {
		if check(t, strings.Replace(sound, right, wrong, 1)) == nil {
			t.Errorf("%q passes for %q", wrong, right)
		}
	}
}
