package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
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
		if strings.HasSuffix(line, " demo") {
			line += " --for 10s"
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

func TestTheExampleReplayGivesThePublishedFigures(t *testing.T) {
	page := read(t, "docs/replay.md")
	args := strings.Fields(blocks(page, "sh")[0])[1:]
	cmd := exec.CommandContext(t.Context(), filepath.Join(program.Build(t, "gamenet"), "gamenet"), args...)
	cmd.Dir = testenv.Root(t)
	out, err := cmd.Output()
	rows := regexp.MustCompile(`(?m)^([a-z-]+) +([\d.]+%) +([\d.]+) +([\d.]+) `).FindAllStringSubmatch(string(out), -1)
	if err != nil || len(rows) != 4 {
		t.Fatalf("%v: %s", err, out)
	}
	pricePerKWh := map[string]float64{}
	for _, row := range rows {
		if want := "| " + strings.Join(row[1:], " | ") + " |"; !strings.Contains(page, want) {
			t.Errorf("docs/replay.md lacks the row %s", want)
		}
		pricePerKWh[row[1]], err = strconv.ParseFloat(row[4], 64)
		if err != nil {
			t.Fatal(err)
		}
	}
	saving := fmt.Sprintf("filled, and a kWh costs %.0f%% less", 100*(1-pricePerKWh["game"]/pricePerKWh["first-come"]))
	if !strings.Contains(read(t, "README.md"), saving) {
		t.Errorf("the README does not say %q", saving)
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
