package manifest_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"k8s.io/apimachinery/pkg/util/validation/field"
	kubeyaml "sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/testenv"
)

const site = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata:
  name: depot # Straße
spec:
  charging:
    start: 2025-03-01T00:00:00+01:00
    slots: 4
    price: {mean: 0.3}
    circuits:
      - name: site
        limitKW: 22
  agents:
    - name: a
      charger: {circuit: site, maxKW: 11}
    - name: b
      charger:
        circuit: site
        maxKW: 7.4
`

func read(text string) (*manifest.Document, error) {
	return manifest.Read(strings.NewReader(text), "f.yaml", ".")
}

func mustRead(t *testing.T, text string) *manifest.Document {
	t.Helper()
	doc, err := read(text)
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func edit(from, to string) string { return strings.Replace(site, from, to, 1) }

func TestFaultsNameLineFieldAndValue(t *testing.T) {
	for text, want := range map[string]string{
		edit("limitKW", "limitKw"):                       `f.yaml:12: spec.charging.circuits[0]: unknown field "limitKw"; did you mean "limitKW"?`,
		edit("slots", "colour"):                          `f.yaml:8: spec.charging: unknown field "colour"; the fields here are `,
		edit("limitKW: 22", "limitKW:"):                  `f.yaml:12: spec.charging.circuits[0].limitKW: Required value: circuit "site"`,
		edit("        limitKW: 22\n", ""):                `f.yaml:11: spec.charging.circuits[0].limitKW: Required value: circuit "site"`,
		edit("slots: 4", "slots: 4\n    slots: 5"):       `f.yaml:9: spec.charging: field "slots" is repeated; it also stands on line 8`,
		edit("name: b", "name: a"):                       `f.yaml:16: spec.agents[1].name: Duplicate value: "a"`,
		edit("name: b", "name: 7"):                       `f.yaml:16: spec.agents[1].name: must be text; put "7" in quotes`,
		edit("circuit: site\n", "circuit: stie\n"):       `f.yaml:18: spec.agents[1].charger.circuit: Invalid value: "stie": is not in spec.charging.circuits; did you mean "site"?`,
		edit("7.4", "7,4"):                               `f.yaml:19: spec.agents[1].charger.maxKW: must be a number, not "7,4"; write a decimal point`,
		edit("11}", "11,5}"):                             `f.yaml:15: spec.agents[0].charger: unknown field "5"; if it follows a decimal comma`,
		edit("7.4", `"7.4"`):                             `must be a number, not "7.4"; drop the quotes`,
		edit("7.4", "7.4 kW"):                            `must be a number, not "7.4 kW"`,
		edit("22", "022"):                                `must be a number, not "022"; drop the leading zero`,
		edit("22", ".inf"):                               `must be a number, not ".inf"`,
		edit("22", ".nan"):                               `must be a number, not ".nan"`,
		edit("22", "[22]"):                               `must be a number, not a list`,
		edit("slots: 4", "slots: 4.5"):                   `must be a whole number, not "4.5"`,
		edit("slots: 4", "slots: 4294967300"):            `"4294967300" is too large`,
		edit("{mean: 0.3}", "0.3"):                       `f.yaml:9: spec.charging.price: must be a block of fields, not "0.3"; write {mean: NUMBER}`,
		edit("{mean: 0.3}", "{mean:0.3}"):                `a colon needs a space after it`,
		edit("+01:00", ""):                               `f.yaml:7: spec.charging.start: must be a time with an offset`,
		edit("    slots", "\tslots"):                     `line 8 is indented with a tab`,
		edit("        maxKW", "       maxKW"):            `f.yaml:19: is not valid YAML: did not find expected key; check the indentation`,
		edit("slots: ", "slots:\u00A0"):                  `line 8 has a no-break space`,
		"```yaml\n" + site + "```\n":                     `line 1 is a Markdown fence`,
		edit("22", "*limit"):                             `f.yaml:12: is not valid YAML: unknown anchor`,
		edit("22", "2\x002"):                             `f.yaml:12: holds the control character U+0000`,
		edit("GameNetwork", "GameNetworks"):              `f.yaml:2: kind: "GameNetworks" is not GameNetwork`,
		edit("kind: GameNetwork\n", ""):                  `f.yaml:1: kind: is required`,
		edit("v1alpha1", "v2"):                           `f.yaml:1: apiVersion: "gamenet.dev/v2" is not supported`,
		site + "---\n" + site:                            `f.yaml:21: a second GameNetwork starts here, after the one on line 1`,
		site + "    -\n":                                 `f.yaml:20: spec.agents[2]: must be a block of fields, not an empty value`,
		"# nothing\n":                                    `f.yaml: is empty`,
		"time,price\n1,2\n":                              `f.yaml:1: expected an object with apiVersion and kind`,
		edit("depot", strings.Repeat("x", 9999)):         `xxx…": must be at most 63`,
		site + strings.Repeat("#", manifest.MaxBytes):    `f.yaml: is larger than the limit of 16 MiB`,
		edit("{mean: 0.3}", "&p {<<: *p}"):               `holds an alias of itself`,
		edit("{mean: 0.3}", strings.Repeat("[", 20_000)): `is not valid YAML`,
	} {
		_, err := read(text)
		if _, ok := errors.AsType[*manifest.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got  %.300v\nwant %s", err, want)
		}
	}
}

func TestAliasBombsAreRefused(t *testing.T) {
	row := "&r [" + strings.Repeat("1,", 9999) + "1]"
	lists := edit("spec:\n", "spec:\n  signals:\n    - {name: s, samples: ["+row+strings.Repeat(", *r", 9999)+"]}\n")
	merges := "&m0 {}"
	for i := 1; i < 15; i++ {
		merges = fmt.Sprintf("&m%d {<<: [%s%s]}", i, merges, strings.Repeat(fmt.Sprintf(", *m%d", i-1), 9))
	}
	for _, text := range []string{lists, edit("{mean: 0.3}", merges)} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), "expand past the limit") {
			t.Errorf("got %v", err)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encode := func(enc encoding.Encoding) string {
		text, err := enc.NewEncoder().String(site)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	asJSON, err := kubeyaml.YAMLToJSON([]byte(site))
	if err != nil {
		t.Fatal(err)
	}
	want := mustRead(t, site).Network
	for name, text := range map[string]string{
		"BOM":             "\uFEFF" + site,
		"CRLF":            strings.ReplaceAll(site, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(site, "\n", "\r"),
		"UTF-16":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 unmarked": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":    encode(charmap.Windows1252),
		"JSON":            string(asJSON),
		"kubectl's list":  `{"apiVersion": "v1", "kind": "List", "items": [` + string(asJSON) + `]}`,
		"other objects":   "---\napiVersion: v1\nkind: Namespace\n---\n\uFEFF" + site + "---\n",
		"other spellings": strings.NewReplacer("22", "2.2e1", "slots: 4", "slots: 4.0").Replace(site),
		"Python's time":   edit("T00", " 00"),
		"no seconds":      edit("T00:00:00", " 00:00 "),
		"merged anchor":   strings.NewReplacer("{circuit", "&c {circuit", "circuit: site\n", "<<: [*c, *c]\n").Replace(site),
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(want, mustRead(t, text).Network); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestConfigMapsComeAlong(t *testing.T) {
	doc := mustRead(t, "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: prices}\ndata: {a: text}\nbinaryData: {b: AAE=}\n---\n"+site)
	if maps := doc.ConfigMaps; len(maps) != 1 || maps[0].Data["a"] != "text" || !bytes.Equal(maps[0].BinaryData["b"], []byte{0, 1}) {
		t.Errorf("got %+v", maps)
	}
}

func TestLargeSeedKeepsEveryDigit(t *testing.T) {
	doc := mustRead(t, edit("spec:\n", "spec:\n  solver: {seed: 9007199254740993}\n"))
	if seed := doc.Network.Spec.Solver.Seed; seed != 9007199254740993 {
		t.Errorf("got %d", seed)
	}
}

func TestExplain(t *testing.T) {
	doc := mustRead(t, site)
	if err := doc.Explain(nil); err != nil {
		t.Errorf("no faults gave %v", err)
	}
	agents := field.NewPath("spec", "agents")
	got := doc.Explain(field.ErrorList{
		field.Invalid(agents.Index(1).Child("charger", "volts"), 230, "a default"),
		field.Invalid(agents.Index(0).Child("name"), "a", "stated"),
	}).Error()
	want := `f.yaml:14: spec.agents[0].name: Invalid value: "a": stated
f.yaml:17: spec.agents[1].charger.volts: Invalid value: 230: a default`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// The cases must mean to Load what they mean to kubectl.
func TestCasesReadAsKubectlReadsThem(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "cases"), "*.yaml"))
	for _, path := range append(paths, testenv.Shared(t, "cases/replay/site.yaml")) {
		doc, err := manifest.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		want := new(v1alpha1.GameNetwork)
		if err := kubeyaml.UnmarshalStrict(text, want); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, doc.Written); diff != "" || doc.Dir != filepath.Dir(path) {
			t.Errorf("%s, in %s: %s", path, doc.Dir, diff)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(site)
	f.Add(edit("{mean: 0.3}", "&p {<<: [{mean: 1}], stdDev: 0x1}"))
	f.Add(edit("name: depot", "name: d\n  managedFields: [{fieldsV1: {a: [1, true, ~, 1.5]}}]"))
	f.Add(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: q}, spec: {topology: {shape: Custom, edges: []},
  quadratic: {}, agents: [{name: a, player: {lower: [0], upper: [1], couplings: [{agent: a, matrix: [[1]]}]}}]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		doc, err := read(text)
		if err != nil {
			if faults, ok := errors.AsType[*manifest.Error](err); !ok || len(faults.Faults) == 0 {
				t.Fatalf("an error without a fault: %v", err)
			}
			return
		}
		again, err := kubeyaml.Marshal(doc.Written)
		if err != nil {
			t.Skip() // a year past 9999 in UTC
		}
		if _, err := read(string(again)); err != nil {
			t.Fatalf("accepted, but not once written out again: %v", err)
		}
	})
}

func BenchmarkRead5200Agents(b *testing.B) {
	text := bytes.NewBufferString(site)
	for i := range 5198 {
		fmt.Fprintf(text, "    - name: c%d\n      charger:\n        circuit: site\n        maxKW: 11\n"+
			"        session: {arrival: 2025-03-01T00:00:00Z, departure: 2025-03-01T08:00:00Z, energyKWh: 20}\n", i)
	}
	b.SetBytes(int64(text.Len()))
	for b.Loop() {
		if _, err := read(text.String()); err != nil {
			b.Fatal(err)
		}
	}
}
