//go:build e2e

package e2e

import (
	"cmp"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/internal/compile/manifest"
)

// BenchmarkApply times the manifest in $MANIFEST from kubectl apply to Converged, and weighs the pods.
func BenchmarkApply(b *testing.B) {
	path := cmp.Or(os.Getenv("MANIFEST"), "../../examples/cournot-ring.yaml")
	doc, err := manifest.Load(path)
	check(b, err)
	name, rendered := doc.Network.Name, run(b, "gamenet render -f", path)
	want := decisionsIn(b, run(b, "gamenet solve -o json -f", path))
	install(b, chartDir, "--create-namespace")
	for b.Loop() {
		start := time.Now()
		apply(b, rendered)
		wait(b, "Ready", name)
		b.ReportMetric(time.Since(start).Seconds(), "s-to-ready")
		awaitEquilibrium(b, name, want...)

		b.StopTimer()
		time.Sleep(30 * time.Second) // for the kubelets to sample again
		for container, sizes := range workingSetsMiB(b) {
			b.ReportMetric(stat.Mean(sizes, nil), "MiB/"+container)
		}
		deleteNetwork(b, name)
		b.StartTimer()
	}
}

// workingSetsMiB returns the memory in use, by the name of the container.
func workingSetsMiB(b *testing.B) map[string][]float64 {
	sizes := map[string][]float64{}
	for node := range strings.FieldsSeq(run(b, "kubectl get nodes -o jsonpath={.items[*].metadata.name}")) {
		var summary struct {
			Pods []struct {
				Containers []struct {
					Name   string
					Memory struct{ WorkingSetBytes float64 }
				}
			}
		}
		check(b, json.Unmarshal([]byte(run(b, "kubectl get --raw /api/v1/nodes/"+node+"/proxy/stats/summary")), &summary))
		for _, pod := range summary.Pods {
			for _, c := range pod.Containers {
				if c.Memory.WorkingSetBytes > 0 {
					sizes[c.Name] = append(sizes[c.Name], c.Memory.WorkingSetBytes/(1<<20))
				}
			}
		}
	}
	return sizes
}
