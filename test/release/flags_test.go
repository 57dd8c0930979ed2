package release

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	// flagLine matches the help of both pflag and the standard flag package.
	flagLine    = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--?\w[\w-]*)( \S+)?(?:  +|\n +\t|\t)(.*)$`)
	flagDefault = regexp.MustCompile(`\(default ([^)]+)\)$`)
	flagChoices = regexp.MustCompile(`: (\w+(?:, \w+)+)(?: \(|$)`)
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z]`)
	usageLine   = regexp.MustCompile(`usage: (.*)`)
)

// commandLines lists what the programs in a folder accept, by their help: commands, flags, choices and defaults.
func commandLines(t *testing.T, dir string) []string {
	var lines []string
	var visit func(path string, words ...string)
	visit = func(path string, words ...string) {
		// Some programs exit with an error after their help.
		help, _ := exec.CommandContext(t.Context(), path, append(words, "--help")...).CombinedOutput()
		command := strings.Join(append([]string{filepath.Base(path)}, words...), " ")
		lines = append(lines, command)
		lines = append(lines, flagsIn(command, string(help))...)
		if usage := usageLine.FindSubmatch(help); usage != nil {
			for form := range strings.SplitSeq(string(usage[1]), ", or ") {
				lines = append(lines, command+" "+form)
			}
		}
		for _, match := range commandLine.FindAllSubmatch(help, -1) {
			if name := string(match[1]); name != filepath.Base(path) && name != "help" && !slices.Contains(words, name) {
				visit(path, append(slices.Clone(words), name)...)
			}
		}
	}
	for _, path := range glob(t, dir, "*") {
		visit(path)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func flagsIn(command, help string) (lines []string) {
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, flag, value, text := match[1], command+" "+match[2], "", match[4]
		if match[3] != "" {
			value = " VALUE"
		}
		lines = append(lines, flag+value)
		if short != "" {
			lines = append(lines, flag+" is also "+short)
		}
		if fallback := flagDefault.FindStringSubmatch(text); fallback != nil {
			lines = append(lines, flag+" defaults to "+fallback[1])
		}
		if choices := flagChoices.FindStringSubmatch(text); choices != nil {
			for choice := range strings.SplitSeq(choices[1], ", ") {
				lines = append(lines, flag+" takes "+choice)
			}
		}
	}
	return lines
}

func (r release) testFlags(t *testing.T) {
	today := commandLines(t, r.programs)
	var changes []string
	for line := range strings.SplitSeq(strings.TrimSpace(read(t, r.path("flags.txt"))), "\n") {
		if !slices.Contains(today, line) {
			changes = append(changes, "no longer in the help: "+line)
		}
	}
	refuse(t, changes)
}
