package render_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/render"
)

const market = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: market, namespace: farm, resourceVersion: "7"}
spec:
  signals:
    - {name: price, file: {path: "Preise März.csv", column: price}}
    - {name: again, file: {path: "Preise März.csv", column: price}}
  cournot:
    markets: [{name: town, capacity: 5, slope: 1, intercept: {signal: price}}]
  agents:
    - {name: "no", producer: {offers: [{market: town, max: 4}]}}
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestALargeFileIsSplitAndComesBackWhole(t *testing.T) {
	dir, random, csv := t.TempDir(), rand.New(rand.NewPCG(1, 1)), []byte("time,price\n")
	for hour := range 40_000 {
		csv = fmt.Appendf(csv, "%s,%.12f\n", time.Date(2020, 1, 1, hour, 0, 0, 0, time.UTC).Format(time.RFC3339), random.Float64())
	}
	if err := os.WriteFile(filepath.Join(dir, "Preise März.csv"), csv, 0o600); err != nil {
		t.Fatal(err)
	}
	rendered, errs := render.Document(must(manifest.Read(strings.NewReader(market), "market.yaml", dir)))
	if len(errs) > 0 || rendered.NeedsServerSide {
		t.Fatalf("faults %v, or an object that is too large", errs)
	}
	if !bytes.Contains(rendered.YAML, []byte(`name: "no"`)) || bytes.Contains(rendered.YAML, []byte("resourceVersion")) {
		t.Error("kubectl would misread the name, or refuse the version")
	}

	doc := must(manifest.Read(bytes.NewReader(rendered.YAML), "rendered.yaml", "elsewhere"))
	file, parts := doc.Network.Spec.Signals[1].File, doc.ConfigMaps
	if len(parts) < 2 || len(parts) > 3 || parts[1].Namespace != "farm" {
		t.Errorf("got %d ConfigMaps, want the file once, in parts, beside the network", len(parts))
	}
	if !bytes.Equal(must(objects.Among(parts).ReadFile(file.ConfigMap, file.Path)), csv) {
		t.Error("the file changed")
	}
	if again, errs := render.Document(doc); len(errs) > 0 || !bytes.Equal(again.YAML, rendered.YAML) {
		t.Errorf("rendering twice changed it: %v", errs)
	}
	parts[1].BinaryData[file.Path][100]++
	if _, err := objects.Among(parts).ReadFile(file.ConfigMap, file.Path); !errors.Is(err, objects.ErrMixedParts) {
		t.Errorf("a part of another file gave %v", err)
	}
}

func TestASignalMayBeNamedLikeTheHistory(t *testing.T) {
	const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: s}, spec: {
  signals: [{name: charging-history, file: {path: prices.csv}}],
  charging: {timeZone: UTC, price: {signal: charging-history}, history: {path: stays.csv}, circuits: [{name: c, limitKW: 22}]},
  agents: [{name: bay-1, charger: {circuit: c, maxKW: 11}}]}}`
	dir, files := t.TempDir(), map[string]string{"prices.csv": "time,EUR/kWh\n", "stays.csv": "charger,arrival,departure,kWh\n"}
	for day := 1; day <= 8; day++ {
		files["prices.csv"] += fmt.Sprintf("2024-03-%02dT00:00Z,0.3\n", day)
		files["stays.csv"] += fmt.Sprintf("bay-1,2024-03-%02d 08:00,2024-03-%02[1]d 16:00,20\n", day)
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	rendered, errs := render.Document(must(manifest.Read(strings.NewReader(site), "site.yaml", dir)))
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	doc := must(manifest.Read(bytes.NewReader(rendered.YAML), "rendered.yaml", "elsewhere"))
	for _, file := range doc.Network.Spec.Files() {
		if got := must(objects.Among(doc.ConfigMaps).ReadFile(*file.ConfigMap, *file.Path)); string(got) != files[*file.Path] {
			t.Errorf("%s holds %q", *file.Path, got)
		}
	}
}

func TestAMissingFileNamesItsLine(t *testing.T) {
	doc := must(manifest.Read(strings.NewReader(market), "market.yaml", t.TempDir()))
	_, errs := render.Document(doc)
	if err := doc.Explain(errs); err == nil || !strings.HasPrefix(err.Error(), `market.yaml:6: spec.signals[0].file.path: Invalid value: "Preise März.csv"`) {
		t.Errorf("got %v", err)
	}
}

func TestWhatAClusterCannotStoreIsRefused(t *testing.T) {
	var agents strings.Builder
	for i := range 9000 {
		fmt.Fprintf(&agents, "    - {name: producer-%d, producer: {offers: [{market: town, max: 4}]}, external: true}\n", i)
	}
	plain := strings.ReplaceAll(market, "file: {path: \"Preise März.csv\", column: price}", "samples: [[1]]")
	for want, text := range map[string]string{
		"with its managed fields":   plain + agents.String(),
		`the ConfigMap "big" holds`: plain + "---\n{apiVersion: v1, kind: ConfigMap, metadata: {name: big}, data: {a: " + strings.Repeat("x", 1100<<10) + "}}",
	} {
		if _, errs := render.Document(must(manifest.Read(strings.NewReader(text), "market.yaml", "."))); len(errs) != 1 || !strings.Contains(errs[0].Error(), want) {
			t.Errorf("got %v, want %q", errs, want)
		}
	}
}
