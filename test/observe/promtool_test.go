//go:build observe

package observe

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	operatormetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	_ "gamenet.dev/gamenet/internal/kube/operator" // It registers its gauges.
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/pkg/protocol"
)

func chartFile(t *testing.T, name string) string {
	t.Helper()
	return read(t, filepath.Join(testenv.Root(t), "charts", "gamenet", "files", name))
}

func promtoolTest(t *testing.T, path string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), testenv.Tool(t, "promtool"), "test", "rules", path).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

// realSeries returns the value of each series that the agents of a site with some faults serve, and 1 for each of the operator's.
func realSeries(t *testing.T) map[string]string {
	t.Helper()
	series := map[string]string{}
	configs, statuses := crowded(t)
	statuses[2].Missing = append(statuses[2].Missing, status.Missing{Name: "bay-1", Reason: protocol.TroubleSilent})
	configs, statuses = append(configs, configs[:2]...), append(statuses, plantStatuses()...)
	for i, s := range statuses {
		for _, m := range regexp.MustCompile(`(?m)^(gamenet_.*\}) (\S+)$`).FindAllStringSubmatch(scrape(&configs[i], s), -1) {
			series[m[1]] = m[2]
		}
	}
	descs := make(chan *prometheus.Desc, 1000)
	operatormetrics.Registry.(prometheus.Collector).Describe(descs)
	close(descs)
	values := strings.NewReplacer("network_namespace", `network_namespace="default"`, "network", `network="depot"`, "condition", `condition="Ready"`)
	for desc := range descs {
		if m := regexp.MustCompile(`fqName: "(gamenet_\w+)".*variableLabels: (\{.*?\})`).FindStringSubmatch(desc.String()); m != nil {
			series[m[1]+values.Replace(m[2])] = "1"
		}
	}
	return series
}

// shapeOf returns a series' name and the names of its labels.
func shapeOf(series string) string {
	name, labels, _ := strings.Cut(series, "{")
	return fmt.Sprint(name, slices.Sorted(slices.Values(regexp.MustCompile(`\w+=`).FindAllString(labels, -1))))
}

func TestAlertsFireOnSeriesThatExist(t *testing.T) {
	t.Parallel()
	const path = "testdata/alerts_test.yaml"
	promtoolTest(t, path)

	exists, cases, rules := map[string]bool{}, read(t, path), chartFile(t, "alerts.yaml")
	for series := range realSeries(t) {
		exists[shapeOf(series)] = true
	}
	for _, series := range regexp.MustCompile(`gamenet_\w+\{.*?\}`).FindAllString(cases, -1) {
		if !exists[shapeOf(series)] {
			t.Errorf("nothing serves a series like %s", series)
		}
	}
	for _, name := range regexp.MustCompile(`gamenet_\w+|Gamenet\w+`).FindAllString(rules, -1) {
		if !strings.Contains(cases, name) {
			t.Errorf("%s has no case with %s", path, name)
		}
	}
	mustHold(t, read(t, testenv.Root(t)+"/docs/observing.md"), regexp.MustCompile(`Gamenet\w+`).FindAllString(rules, -1)...)
}

func TestEachQueryOfTheDashboardFindsData(t *testing.T) {
	t.Parallel()
	var dashboard struct {
		Templating struct {
			List []struct{ Type, Query string }
		}
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(chartFile(t, "dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	var queries []string
	for _, variable := range dashboard.Templating.List {
		if m := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable.Query); variable.Type == "query" {
			queries = append(queries, fmt.Sprintf(`%s and {__name__="gamenet_agent_info", %s!=""}`, m[1], m[2]))
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.TrimSuffix(target.Expr, " or vector(0)"))
		}
	}
	if len(queries) <= len(dashboard.Panels) {
		t.Fatalf("only %d queries", len(queries))
	}

	text := "tests:\n- interval: 1m\n  input_series:\n"
	for series, value := range realSeries(t) {
		text += fmt.Sprintf("  - {series: %q, values: %q}\n", series, strings.Repeat(value+" ", 6))
	}
	text += "  promql_expr_test:\n"
	variables := strings.NewReplacer("$namespace", "default", "$network", "depot", "$agent", ".*", "$__rate_interval", "4m")
	for _, query := range queries {
		text += fmt.Sprintf("  - {expr: %q, eval_time: 5m, exp_samples: [{labels: '{}', value: 1}]}\n", "count("+variables.Replace(query)+") > bool 0")
	}
	promtoolTest(t, save(t, "dashboard_test.yaml", text))
}
