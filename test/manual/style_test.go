package manual

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// hiddenAssignments finds each if or switch that changes an existing variable before its condition.
// Declaring a variable there, as in `if err := f(); err != nil`, is fine.
func hiddenAssignments(file *ast.File) (found []token.Pos) {
	for node := range ast.Preorder(file) {
		var first ast.Stmt
		switch node := node.(type) {
		case *ast.IfStmt:
			first = node.Init
		case *ast.SwitchStmt:
			first = node.Init
		}
		switch first := first.(type) {
		case *ast.AssignStmt:
			if first.Tok != token.DEFINE {
				found = append(found, first.Pos())
			}
		case *ast.IncDecStmt:
			found = append(found, first.Pos())
		}
	}
	return found
}

func TestHiddenAssignmentsAreToldFromDeclarations(t *testing.T) {
	for statement, want := range map[string]int{
		"if x = f(); x > 0 {}":             1,
		"if a {} else if x += 1; x > 0 {}": 1,
		"if x++; x > 0 {}":                 1,
		"switch x = f(); {}":               1,
		"if err := f(); err != nil {}":     0,
		"if x > 0 { x = f() }":             0,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() {"+statement+"}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(hiddenAssignments(file)); got != want {
			t.Errorf("%s: found %d, want %d", statement, got, want)
		}
	}
}

func TestNoAssignmentHidesInACondition(t *testing.T) {
	root, files, parsed := testenv.Root(t), token.NewFileSet(), 0
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		name := entry.Name()
		if entry.IsDir() && (strings.HasPrefix(name, ".") || name == "testdata" || name == "node_modules" || name == "vendor") {
			return filepath.SkipDir
		}
		if entry.IsDir() || filepath.Ext(name) != ".go" {
			return nil
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		parsed++
		for _, pos := range hiddenAssignments(file) {
			t.Errorf("%s: put the assignment on a line of its own", files.Position(pos))
		}
		return nil
	})
	if err != nil || parsed == 0 {
		t.Fatalf("parsed %d files: %v", parsed, err)
	}
}
