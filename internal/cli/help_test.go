package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/base/version"
)

func TestEveryCommandHasAnExampleWithFlagsThatExist(t *testing.T) {
	var visit func(path []string, cmd *cobra.Command)
	visit = func(path []string, cmd *cobra.Command) {
		path = append(slices.Clone(path), cmd.Name())
		name := "gamenet " + strings.Join(path, " ")
		help, _, code := typed(t, "", "", append(slices.Clone(path), "--help")...)
		if _, examples, _ := strings.Cut(help, "Examples:"); code != 0 || cmd.Short == "" || !strings.Contains(examples, strings.Join(path, " ")) {
			t.Errorf("the help of %s has no example:\n%s", name, help)
		}
		for line := range strings.Lines(strings.ReplaceAll(cmd.Example, "\\\n", "")) {
			if _, rest, found := strings.Cut(line, name+" "); found && cmd.Runnable() && !cmd.HasSubCommands() {
				rest, _, _ = strings.Cut(rest, "|")
				for _, word := range strings.Fields(rest) {
					if flag, long := strings.CutPrefix(strings.Split(word, "=")[0], "--"); long && cmd.Flag(flag) == nil {
						t.Errorf("an example of %s has the unknown flag %s", name, word)
					}
				}
			}
		}
		for _, child := range cmd.Commands() {
			visit(path, child)
		}
	}
	root := new(cobra.Command)
	addCommands(root)
	for _, cmd := range root.Commands() {
		visit(nil, cmd)
	}
}

func TestCompletionAndVersion(t *testing.T) {
	for args, want := range map[string]string{
		"--version":                      version.String(),
		"completion bash":                "__start_gamenet",
		"completion zsh":                 "#compdef gamenet",
		"completion fish":                "complete -c gamenet",
		"__complete exp":                 "explain",
		"__complete watch --li":          "--listen",
		"__complete solve --algorithm A": "AggregativeEdge",
	} {
		if out, errs, code := typed(t, "", "", strings.Fields(args)...); code != 0 || want == "" || !strings.Contains(out, want) {
			t.Errorf("%s: exit code %d, and no %q in\n%.500s%s", args, code, want, out, errs)
		}
	}
}

func TestAMistypedCommandFails(t *testing.T) {
	for _, args := range []string{"slove", "session bay-1", "probe ocp"} {
		if _, errs, code := typed(t, "", "", strings.Fields(args)...); code != exitUsage || !strings.Contains(errs, "unknown command") {
			t.Errorf("%s: exit code %d: %s", args, code, errs)
		}
	}
}

func TestAnErrorShowsEscapesAsText(t *testing.T) {
	if _, errs, _ := typed(t, "", "", "data", "\x1b[2J.csv"); !strings.Contains(errs, `\x1b[2J.csv`) || strings.Contains(errs, "\x1b") {
		t.Errorf("got %q", errs)
	}
}
