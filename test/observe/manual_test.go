package observe

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

func TestTroubleshootingHasEveryWordThatAStatusCanHold(t *testing.T) {
	t.Parallel()
	root := testenv.Root(t)
	manual := read(t, filepath.Join(root, "docs", "troubleshooting.md"))
	for files, pattern := range map[string]string{
		"internal/status/*.go":          `(?:Reason|State) += "(\w+)"`,
		"internal/status/conditions.go": `(?m)^\t\w+ += "(\w+)"`,
		"internal/site/*.go":            `\badd\("([A-Z]\w+)"`,
		"internal/agent/*.go":           `(?:\badd\(|Type: )"([A-Z]\w+)"`,
		"internal/agent/feed/*.go":      `Condition\w+ += "(\w+)"`,
		"internal/kube/operator/*.go":   `(?:reason\w+ += |\b(?:yes|no)\(|ConditionUnknown, )"([A-Z]\w+)"`,
		"pkg/protocol/*.go":             `Trouble += "([^"]+)"`,
	} {
		paths, _ := filepath.Glob(filepath.Join(root, files))
		var source strings.Builder
		for _, path := range paths {
			if !strings.HasSuffix(path, "_test.go") {
				source.WriteString(read(t, path))
			}
		}
		words := regexp.MustCompile(pattern).FindAllStringSubmatch(source.String(), -1)
		if len(words) == 0 {
			t.Errorf("nothing in %s matches %s", files, pattern)
		}
		for _, word := range words {
			if !strings.Contains(manual, "`"+word[1]+"`") && !strings.Contains(manual, "| "+word[1]+" |") {
				t.Errorf("docs/troubleshooting.md lacks %q, from %s", word[1], files)
			}
		}
	}
}
