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
	"gamenet.dev/gamenet/internal/testenv/program"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func blocks(text, language string) []string {
	var found []string
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestTheFirstCommandsRun(t *testing.T) {
	bin, dir := program.Build(t, "gamenet"), t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testenv.Root(t), "examples"))); err != nil {
		t.Fatal(err)
	}
	// The test has done what these do, or is what they run.
	done := []string{"make test", "go build -o bin/ ./cmd/gamenet", `export PATH="$PWD/bin:$PATH"`}
	script := strings.Join(blocks(read(t, "README.md")+read(t, "docs/first-run.md"), "sh"), "")
	for line := range strings.Lines(script) {
		line = strings.TrimSpace(line)
		if slices.Contains(done, line) {
			continue
		}
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			cmd := exec.CommandContext(t.Context(), "sh", "-c", strings.Replace(line, "go run ./cmd/gamenet", "gamenet", 1))
			cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
			if out, err := cmd.CombinedOutput(); err != nil || len(out) == 0 {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
}

func TestTheLowerLimitOfTheFirstRunLeavesEveryCarShort(t *testing.T) {
	limitKW := regexp.MustCompile("`site` to (\\d+)").FindStringSubmatch(read(t, "docs/first-run.md"))[1]
	cmd := exec.CommandContext(t.Context(), filepath.Join(program.Build(t, "gamenet"), "gamenet"), "solve", "-f", "-")
	cmd.Stdin = strings.NewReader(strings.Replace(read(t, "examples/garage.yaml"), "limitKW: 50", "limitKW: "+limitKW, 1))
	out, err := cmd.Output()
	cars := regexp.MustCompile(`:\d\d +(\d+\.\d) +(\d+\.\d) `).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(cars) == 0 || slices.ContainsFunc(cars, func(kWh []string) bool { return kWh[1] == kWh[2] }) {
		t.Errorf("%v: %s", err, out)
	}
}

func TestTheLiveSitesManifestIsValid(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), filepath.Join(program.Build(t, "gamenet"), "gamenet"), "validate", "-f", "-")
	cmd.Stdin = strings.NewReader(blocks(read(t, "docs/live-site.md"), "yaml")[0])
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "its chargers share 28 A") {
		t.Errorf("%v: %s", err, out)
	}
}

var (
	link     = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInURL = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func TestLinksLeadSomewhereAndEveryPageIsListed(t *testing.T) {
	root, readme := testenv.Root(t), read(t, "README.md")
	pages, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil || len(pages) == 0 {
		t.Fatal(pages, err)
	}
	for _, page := range append(pages, filepath.Join(root, "README.md")) {
		page = strings.TrimPrefix(page, root+string(filepath.Separator))
		if page != "README.md" && !strings.Contains(readme, "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
		for _, match := range link.FindAllStringSubmatch(read(t, page), -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil || (anchor != "" && !hasAnchor(read(t, target), anchor)) {
				t.Errorf("%s links to %s#%s, which is not there", page, target, anchor)
			}
		}
	}
}

func hasAnchor(text, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(text, -1), func(match []string) bool {
		return strings.ReplaceAll(notInURL.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-") == anchor
	})
}

func TestImportsPointDownTheArchitecturesTable(t *testing.T) {
	_, table, _ := strings.Cut(read(t, "docs/architecture.md"), "| Layer | Packages |")
	table, _, _ = strings.Cut(table, "\n\n")
	rows := strings.Split(table, "\n")
	rowOf := func(path string) int {
		name, inside := strings.CutPrefix(path, "internal/")
		if inside {
			name, _, _ = strings.Cut(name, "/")
		}
		return slices.IndexFunc(rows, func(row string) bool { return strings.Contains(row, "`"+name+"`") })
	}
	cmd := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./cmd/...", "./pkg/...")
	cmd.Dir = testenv.Root(t)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	const module = "gamenet.dev/gamenet/"
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		from, ours := strings.CutPrefix(paths[0], module)
		if ours && rowOf(from) < 0 {
			t.Errorf("%s is not in the table", from)
		}
		for _, path := range paths[1:] {
			if to, alsoOurs := strings.CutPrefix(path, module); ours && alsoOurs && rowOf(to) >= 0 && rowOf(to) < rowOf(from) {
				t.Errorf("%s imports %s, which is above it", from, to)
			}
		}
	}
}
