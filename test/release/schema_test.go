package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

const chartDir = "charts/gamenet"

// A schema is a JSON schema, or a CRD's, without its prose.
type schema struct {
	Properties, Definitions map[string]*schema
	// Items describes the elements of a list, and Values those of a map.
	Items, Values *schema
	Required      []string
	Enum          []any
	Rules         []string
	// Keywords holds all the others.
	Keywords map[string]any
}

func (s *schema) UnmarshalJSON(data []byte) error {
	var known struct {
		Properties, Definitions map[string]*schema
		Items                   *schema
		AdditionalProperties    json.RawMessage
		Required                []string
		Enum                    []any
		Rules                   []struct{ Rule string } `json:"x-kubernetes-validations"`
	}
	if err := json.Unmarshal(data, &known); err != nil {
		return err
	}
	*s = schema{Properties: known.Properties, Definitions: known.Definitions, Items: known.Items, Required: known.Required, Enum: known.Enum}
	for _, r := range known.Rules {
		s.Rules = append(s.Rules, r.Rule)
	}
	if err := json.Unmarshal(data, &s.Keywords); err != nil {
		return err
	}
	for _, key := range []string{"properties", "definitions", "items", "required", "enum", "x-kubernetes-validations", "description", "title", "$schema"} {
		delete(s.Keywords, key)
	}
	if !strings.HasPrefix(string(known.AdditionalProperties), "{") {
		return nil
	}
	delete(s.Keywords, "additionalProperties")
	return json.Unmarshal(known.AdditionalProperties, &s.Values)
}

// comparison finds where a new schema refuses, drops or reads differently what an old one accepted.
type comparison struct {
	oldRoot, newRoot *schema
	changes          []string
}

func compareSchemas(name string, old, now *schema) []string {
	c := comparison{oldRoot: old, newRoot: now}
	c.compare(name, old, now)
	slices.Sort(c.changes)
	return c.changes
}

func (c *comparison) note(path, format string, args ...any) {
	c.changes = append(c.changes, path+": "+fmt.Sprintf(format, args...))
}

func (s *schema) resolve(root *schema) *schema {
	if ref, ok := s.Keywords["$ref"].(string); ok {
		return root.Definitions[strings.TrimPrefix(ref, "#/definitions/")]
	}
	return s
}

// compare returns the names of the fields and enum values that are new, at any depth.
func (c *comparison) compare(path string, old, now *schema) (added []string) {
	switch {
	case old == nil && now == nil:
		return nil
	case now == nil:
		c.note(path, "removed")
		return nil
	case old == nil:
		c.note(path, "newly constrained")
		return nil
	}
	old, now = old.resolve(c.oldRoot), now.resolve(c.newRoot)
	added = slices.Concat(c.compare(path+"[]", old.Items, now.Items), c.compare(path+".*", old.Values, now.Values), c.compareEnums(path, old.Enum, now.Enum))
	for name, field := range old.Properties {
		added = append(added, c.compare(path+"."+name, field, now.Properties[name])...)
	}
	for name := range now.Properties {
		if old.Properties[name] == nil {
			added = append(added, name)
		}
	}
	for _, name := range now.Required {
		if !slices.Contains(old.Required, name) {
			c.note(path+"."+name, "newly required")
		}
	}
	c.compareKeywords(path, old.Keywords, now.Keywords)
	// A rule that names something new is taken to be about that alone. The released manifests are the check on this.
	for _, rule := range now.Rules {
		names := regexp.MustCompile(`\w+`).FindAllString(rule, -1)
		if !slices.Contains(old.Rules, rule) && !slices.ContainsFunc(names, func(name string) bool { return slices.Contains(added, name) }) {
			c.note(path, "new rule %s", rule)
		}
	}
	return added
}

func (c *comparison) compareEnums(path string, old, now []any) (added []string) {
	if old == nil && now != nil {
		c.note(path, "newly limited to %v", now)
	}
	for _, value := range old {
		if now != nil && !slices.Contains(now, value) {
			c.note(path, "no longer takes %v", value)
		}
	}
	for _, value := range now {
		if !slices.Contains(old, value) {
			added = append(added, fmt.Sprint(value))
		}
	}
	return added
}

func (c *comparison) compareKeywords(path string, old, now map[string]any) {
	all := maps.Clone(old)
	maps.Copy(all, now)
	for key := range all {
		before, wasNumber := old[key].(float64)
		after, isNumber := now[key].(float64)
		looser := wasNumber && isNumber && (strings.HasPrefix(key, "max") && after > before || strings.HasPrefix(key, "min") && after < before)
		// Most keywords only refuse values, so they may go. These also change what is stored.
		dropped := now[key] == nil && key != "default" && key != "nullable" && !strings.HasPrefix(key, "x-kubernetes-")
		if !looser && !dropped && !reflect.DeepEqual(old[key], now[key]) {
			c.note(path, "%s was %v, and is %v", key, old[key], now[key])
		}
	}
}

// crd is what users depend on in a CustomResourceDefinition.
type crd struct {
	// Names holds the group, scope, kind, short names and so on.
	Names []string
	// Versions holds the schema of each served version.
	Versions map[string]json.RawMessage
}

func crdSchema(t *testing.T, root string) crd {
	var file struct {
		Spec struct {
			Group, Scope string
			Names        struct {
				Kind, Plural, Singular string
				ShortNames, Categories []string
			}
			Versions []struct {
				Name         string
				Served       bool
				Subresources map[string]any
				Schema       struct{ OpenAPIV3Schema map[string]any }
			}
		}
	}
	check(t, yaml.Unmarshal([]byte(read(t, root, "config/crd/gamenet.dev_gamenetworks.yaml")), &file))
	spec, names := file.Spec, file.Spec.Names
	c := crd{Names: slices.Concat([]string{spec.Group, spec.Scope, names.Kind, names.Plural, names.Singular}, names.ShortNames, names.Categories), Versions: map[string]json.RawMessage{}}
	for _, version := range spec.Versions {
		if !version.Served {
			continue
		}
		dropProse(version.Schema.OpenAPIV3Schema)
		c.Versions[version.Name] = must(json.Marshal(version.Schema.OpenAPIV3Schema))(t)
		for _, name := range slices.Sorted(maps.Keys(version.Subresources)) {
			c.Names = append(c.Names, version.Name+"/"+name)
		}
	}
	return c
}

func dropProse(node map[string]any) {
	if _, ok := node["description"].(string); ok {
		delete(node, "description")
	}
	for _, value := range node {
		if child, ok := value.(map[string]any); ok {
			dropProse(child)
		}
	}
}

func (r release) testCRD(t *testing.T) {
	old, now := decode[crd](t, read(t, r.path("crd.json"))), crdSchema(t, testenv.Root(t))
	for _, name := range old.Names {
		if !slices.Contains(now.Names, name) {
			t.Errorf("the CRD has lost %q", name)
		}
	}
	for version, text := range old.Versions {
		if now.Versions[version] == nil {
			t.Fatalf("%s is no longer served", version)
		}
		refuse(t, compareSchemas(version, decode[*schema](t, string(text)), decode[*schema](t, string(now.Versions[version]))))
	}
}

func (r release) testChartValues(t *testing.T) {
	chart := filepath.Join(testenv.Root(t), chartDir)
	refuse(t, compareSchemas("values", decode[*schema](t, read(t, r.path("values.schema.json"))), decode[*schema](t, read(t, chart, "values.schema.json"))))

	// A changed default changes every installation that left it alone. Images and resources move with the programs.
	changes := differences("values", decodeYAML(t, read(t, r.path("values.yaml"))), decodeYAML(t, read(t, chart, "values.yaml")), 0)
	refuse(t, slices.DeleteFunc(changes, regexp.MustCompile(`^values\.\w+\.(image:|resources\.)`).MatchString))
}

func (r release) testChartRenders(t *testing.T) {
	objects := apiserver.Objects(t, must(apiserver.Chart(t, "gamenet", read(t, r.path("values.yaml"))))(t))
	kinds := map[string]bool{}
	for _, object := range objects {
		kinds[object.GetKind()] = true
	}
	if !kinds["CustomResourceDefinition"] || !kinds["Deployment"] {
		t.Errorf("the released values give only %v", kinds)
	}
}

func decodeYAML(t *testing.T, text string) (value any) {
	check(t, yaml.Unmarshal([]byte(text), &value))
	return value
}

func TestSchemasMayGrowButNotShrink(t *testing.T) {
	const old = `{"properties":{"a":{"type":"string","enum":["x","y"],"default":"x"},"b":{"items":{"minimum":1,"maximum":5}}}}`
	for _, c := range []struct{ from, to, want string }{
		{`"a":`, `"c":{"pattern":"z"},"a":`, ""},
		{`"y"`, `"y","z"`, ""},
		{`1,"maximum":5`, `0`, ""},
		{`{"properties":{`, `{"x-kubernetes-validations":[{"rule":"!has(self.c) || has(self.a)"}],"properties":{"c":{},`, ""},
		{`{"properties":{`, `{"x-kubernetes-validations":[{"rule":"has(self.a)"}],"properties":{"c":{},`, "s: new rule has(self.a)"},
		{`"a":`, `"c":`, "s.a: removed"},
		{`,"y"`, ``, "s.a: no longer takes y"},
		{`string`, `integer`, "s.a: type was string, and is integer"},
		{`,"default":"x"`, ``, "s.a: default was x, and is <nil>"},
		{`5`, `4`, "s.b[]: maximum was 5, and is 4"},
		{`1`, `2`, "s.b[]: minimum was 1, and is 2"},
		{`"type"`, `"pattern":"x","type"`, "s.a: pattern was <nil>, and is x"},
		{`{"properties"`, `{"required":["b"],"properties"`, "s.b: newly required"},
	} {
		now := strings.Replace(old, c.from, c.to, 1)
		if got := strings.Join(compareSchemas("s", decode[*schema](t, old), decode[*schema](t, now)), "\n"); got != c.want {
			t.Errorf("%s: got %q, want %q", now, got, c.want)
		}
	}
}
