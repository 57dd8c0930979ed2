package compile

import (
	"runtime"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

func TestAHugeGameIsCheckedRowByRowWithoutItsMatrix(t *testing.T) {
	const agents, size, constraints = 30, 1000, 1000
	ones := slices.Repeat([]float64{1}, size)
	rows := make([]row, constraints)
	for k := range rows {
		rows[k] = row{name: "c", path: specPath, limit: size, uses: []use{{k % agents, ones}}}
	}
	for limit, want := range map[float64]string{size: "", size - 1: "is at least 1000"} {
		rows[constraints-1].limit = limit
		c := compiler{agents: make([]config.Agent, agents)}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.checkFeasible(rows, func(int) solver.Box { return solver.Box{Lower: ones, Upper: ones} })
		runtime.ReadMemStats(&after)
		if bytes := after.TotalAlloc - before.TotalAlloc; bytes > agents*size*constraints {
			t.Errorf("the check allocates %d MB, over a byte for each entry of the matrix", bytes/1e6)
		}
		if refused := len(c.errs) > 0; refused != (want != "") || refused && !strings.Contains(c.errs[0].Error(), want) {
			t.Errorf("a limit of %g gives %v, want %q", limit, c.errs, want)
		}
	}
}
