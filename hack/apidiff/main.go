// Command apidiff records the exported Go API of a release, and fails if a later tree has changed it incompatibly.
//
//	apidiff record MODULE FOLDER
//	apidiff check MODULE FOLDER...
//
// A folder holds Go's export data for each package below api/ and pkg/.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

const module = "gamenet.dev/gamenet/"

// api holds packages by their path in the module.
type api map[string]*types.Package

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) < 3 || args[0] != "record" && args[0] != "check" {
		return errors.New("usage: apidiff record MODULE FOLDER, or apidiff check MODULE FOLDER [FOLDER...]")
	}
	current, err := load(args[1])
	if err != nil {
		return err
	}
	if args[0] == "record" {
		return current.record(args[2])
	}
	var errs []error
	for _, folder := range args[2:] {
		errs = append(errs, current.check(folder))
	}
	return errors.Join(errs...)
}

func load(dir string) (api, error) {
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, "./api/...", "./pkg/...")
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the packages do not build")
	}
	a := api{}
	for _, p := range loaded {
		if p.Name != "main" && !strings.Contains(p.PkgPath+"/", "/internal/") {
			a[strings.TrimPrefix(p.PkgPath, module)] = p.Types
		}
	}
	return a, nil
}

func (a api) record(folder string) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for path, pkg := range a {
		var data bytes.Buffer
		// An empty file set leaves out the paths of the machine that records.
		if err := gcexportdata.Write(&data, token.NewFileSet(), pkg); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, strings.ReplaceAll(path, "/", ".")), data.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func (a api) check(folder string) error {
	files, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	var errs []error
	for _, file := range files {
		path := strings.ReplaceAll(file.Name(), ".", "/")
		data, err := os.ReadFile(filepath.Join(folder, file.Name()))
		if err != nil {
			return err
		}
		old, err := gcexportdata.Read(bytes.NewReader(data), token.NewFileSet(), map[string]*types.Package{}, module+path)
		if err != nil {
			return err
		}
		if a[path] == nil {
			errs = append(errs, fmt.Errorf("%s: removed", path))
			continue
		}
		for _, change := range apidiff.Changes(old, a[path]).Changes {
			if !change.Compatible {
				errs = append(errs, fmt.Errorf("%s: %s", path, change.Message))
			}
		}
	}
	if len(errs) > 0 {
		return fmt.Errorf("incompatible with %s:\n%w", folder, errors.Join(errs...))
	}
	return nil
}
