package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

const module = "gamenet.dev/gamenet/"

// lacking matches the skip messages of package testenv.
var lacking = regexp.MustCompile(`skipped: this test (?:needs the program (\S+),|reads .* from (\.\./shared),)`)

// event is a line of `go test -json`.
type event struct{ Action, Package, Test, Output string }

type test struct{ pkg, name string }

// report prints what plain `go test` would, and then the tests that were skipped for lack of something.
func report(out io.Writer, events io.Reader, tools []tool) error {
	running := map[test]string{}            // the output so far
	skipped := map[string]map[string]uint{} // how many tests, by what they lack and then by package
	for decoder := json.NewDecoder(events); ; {
		var e event
		if err := decoder.Decode(&e); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			_, _ = io.Copy(out, io.MultiReader(decoder.Buffered(), events)) // or go test would wait for a reader
			return err
		}
		key := test{e.Package, e.Test}
		switch {
		case e.Test == "":
			if e.Action == "fail" {
				printUnfinished(out, running, e.Package)
			}
			if e.Output != "PASS\n" && !strings.HasSuffix(e.Output, "[no test files]\n") {
				fmt.Fprint(out, e.Output)
			}
		case e.Action == "output" && !strings.HasPrefix(e.Output, "=== "):
			running[key] += e.Output
		case e.Action == "fail":
			fmt.Fprint(out, running[key])
			delete(running, key)
		case e.Action == "pass":
			delete(running, key)
		case e.Action == "skip":
			if match := lacking.FindStringSubmatch(running[key]); match != nil {
				what := match[1] + match[2]
				if skipped[what] == nil {
					skipped[what] = map[string]uint{}
				}
				skipped[what][strings.TrimPrefix(e.Package, module)]++
			}
			delete(running, key)
		}
	}
	printSkipped(out, skipped, tools)
	return nil
}

// printUnfinished shows a crash or a timeout, which ends a package with no verdict on its running tests.
func printUnfinished(out io.Writer, running map[test]string, pkg string) {
	for key, output := range running {
		if key.pkg == pkg {
			fmt.Fprint(out, output)
		}
	}
}

func printSkipped(out io.Writer, skipped map[string]map[string]uint, tools []tool) {
	for _, what := range slices.Sorted(maps.Keys(skipped)) {
		var counts []string
		for _, pkg := range slices.Sorted(maps.Keys(skipped[what])) {
			counts = append(counts, fmt.Sprintf("%d in %s", skipped[what][pkg], pkg))
		}
		fmt.Fprintf(out, "\nSkipped for lack of %s: %s.\n", what, strings.Join(counts, ", "))
	}
	// A test stops at the first program that it lacks, so name every missing one.
	for _, t := range tools {
		if !t.missing {
			continue
		}
		apt := ""
		if t.debian != "" {
			apt = fmt.Sprintf(" (apt install %s)", t.debian)
		}
		fmt.Fprintf(out, "To get %s: put it on PATH%s, or install micromamba, and `make test` fetches %s from conda-forge.\n", t.program, apt, t.conda)
	}
}
