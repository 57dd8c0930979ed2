package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

const module = "gamenet.dev/gamenet/"

// importsBelow maps each of our packages that the patterns need to those of ours that it imports.
func importsBelow(t *testing.T, patterns ...string) map[string][]string {
	t.Helper()
	args := append([]string{"list", "-deps", "-f", `{{.ImportPath}} {{join .Imports " "}}`}, patterns...)
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir = testenv.Root(t)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	imports := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		if !strings.HasPrefix(line, module) {
			continue
		}
		var ours []string
		for path := range strings.FieldsSeq(line) {
			if name, ok := strings.CutPrefix(path, module); ok {
				ours = append(ours, name)
			}
		}
		imports[ours[0]] = ours[1:]
	}
	if len(imports) == 0 {
		t.Fatalf("%v has no package of %s", patterns, module)
	}
	return imports
}

// layers maps each name in the table of docs/architecture.md to its row. The top row is the lowest number.
type layers map[string]int

func readLayers(t *testing.T) layers {
	t.Helper()
	_, table, _ := strings.Cut(read(t, "docs/architecture.md"), "| Layer | Folders |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows, quoted := layers{}, regexp.MustCompile("`([^`]+)`")
	for row, line := range strings.Split(table, "\n") {
		for _, match := range quoted.FindAllStringSubmatch(line, -1) {
			rows[match[1]] = row
		}
	}
	return rows
}

// rowOf returns the row of the most specific name that covers a package.
func (l layers) rowOf(pkg string) (row int, found bool) {
	name := strings.TrimPrefix(pkg, "internal/")
	for {
		if row, ok := l[name]; ok {
			return row, true
		}
		slash := strings.LastIndex(name, "/")
		if slash < 0 {
			return 0, false
		}
		name = name[:slash]
		if row, ok := l[name+"/*"]; ok {
			return row, true
		}
	}
}

func TestImportsPointDownTheArchitecturesTable(t *testing.T) {
	table := readLayers(t)
	for from, imports := range importsBelow(t, "./cmd/...", "./pkg/...") {
		fromRow, ok := table.rowOf(from)
		if !ok {
			t.Errorf("%s is not in the table", from)
		}
		for _, to := range imports {
			if toRow, ok := table.rowOf(to); ok && toRow < fromRow {
				t.Errorf("%s imports %s, which is above it", from, to)
			}
		}
	}
}

func TestConfigImportsNoFileReader(t *testing.T) {
	allowed := []string{"fileopts", "series", "tariff"}
	for from, imports := range importsBelow(t, "./internal/config") {
		for _, to := range imports {
			if name, ok := strings.CutPrefix(to, "internal/data/"); ok && !slices.Contains(allowed, name) {
				t.Errorf("%s imports %s, but of internal/data the config may need only %v", from, to, allowed)
			}
		}
	}
}

func TestInternalHasFewFoldersAndTheTourVisitsEach(t *testing.T) {
	const maxFolders = 18
	entries, err := os.ReadDir(filepath.Join(testenv.Root(t), "internal"))
	if err != nil {
		t.Fatal(err)
	}
	folders := slices.DeleteFunc(entries, func(entry os.DirEntry) bool { return !entry.IsDir() })
	if len(folders) > maxFolders {
		t.Errorf("internal/ has %d folders, and may have %d", len(folders), maxFolders)
	}
	tour := read(t, "docs/architecture.md")
	for _, folder := range folders {
		if !strings.Contains(tour, "\n| `"+folder.Name()+"` |") {
			t.Errorf("docs/architecture.md has no row for internal/%s", folder.Name())
		}
	}
}
