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

	"gamenet.dev/gamenet/internal/cluster"
	"gamenet.dev/gamenet/internal/manifest"
	"gamenet.dev/gamenet/internal/render"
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
	if !bytes.Equal(must(cluster.Among(parts).ReadFile(file.ConfigMap, file.Path)), csv) {
		t.Error("the file changed")
	}
	if again, errs := render.Document(doc); len(errs) > 0 || !bytes.Equal(again.YAML, rendered.YAML) {
		t.Errorf("rendering twice changed it: %v", errs)
	}
	parts[1].BinaryData[file.Path][100]++
	if _, err := cluster.Among(parts).ReadFile(file.ConfigMap, file.Path); !errors.Is(err, cluster.ErrMixedParts) {
		t.Errorf("a part of another file gave %v", err)
	}
}

func TestAMissingFileNamesItsLine(t *testing.T) {
	doc := must(manifest.Read(strings.NewReader(market), "market.yaml", t.TempDir()))
	_, errs := render.Document(doc)
	if err := doc.Explain(errs); err == nil || !strings.HasPrefix(err.Error(), `market.yaml:6: spec.signals[0].file.path: Invalid value: "Preise März.csv"`) {
		t.Errorf("got %v", err)
	}
}
