package manifest

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"runtime"
	"slices"

	"go.yaml.in/yaml/v3"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// The YAML parser builds a whole document before it returns any of it, at some 200 bytes for each
// value. So a document with very many values is first judged by its start.

const (
	// trialValues is how many values make that start. The longest list passes its limit within them.
	trialValues = v1alpha1.MaxEdges * 7 / 2
	// maxValues is how many numbers of one digit fit into maxDecodedBytes. No other value takes less.
	maxValues = maxDecodedBytes / (valueBytes + 8 + 1)
)

// screen returns the faults that show at the start of a long document. If there are none, it returns
// the text for the parser, in which long objects of other kinds keep only their kind and their lines.
func screen(text []byte) ([]byte, []Fault) {
	screened, total := make([]byte, 0, len(text)), 0
	for part := range documents(text) {
		_, values := abridge(part, trialValues)
		if values > trialValues {
			part = emptyForeignItems(part)
			_, values = abridge(part, trialValues)
		}
		total += values + 1
		if values > trialValues {
			linesBefore, kind := statedKind(part)
			kind, faults := judgeStarts(lineEnds(screened), part, values, kind)
			if len(faults) > 0 {
				return nil, faults
			}
			if isForeign(kind) {
				ends := lineEnds(part)
				part = slices.Concat([]byte("---"), ends[:linesBefore], fmt.Appendf(nil, " {kind: %q}", kind), ends[linesBefore:])
			}
		}
		screened = append(screened, part...)
	}
	if total > trialValues && !bytes.Contains(screened, []byte(v1alpha1.Kind)) {
		return nil, []Fault{{Message: "holds no object with `kind: " + v1alpha1.Kind + "`"}}
	}
	return screened, nil
}

// judgeStarts judges ever longer starts of a document, so that a fault costs memory in proportion to the
// sound values before it. It stops where the next start would be most of the whole.
func judgeStarts(linesBefore, document []byte, values int, kind string) (string, []Fault) {
	for n := trialValues; ; n *= 2 {
		d := newDecoder()
		start, _ := abridge(document, n)
		kind = d.judge(slices.Concat(linesBefore, start), values, kind)
		if len(d.faults) > 0 || isForeign(kind) || values < 3*n {
			return kind, d.faults
		}
		runtime.GC() // Or this tree would still take up memory beside the next.
	}
}

// statedKind returns the kind on a line of its own, which may follow the long part, as in what kubectl prints.
func statedKind(document []byte) (linesBefore int, kind string) {
	before, rest, found := bytes.Cut(document, []byte("\nkind:"))
	line, _, _ := bytes.Cut(rest, []byte("\n"))
	if !found || len(line) > 1000 || yaml.Unmarshal(line, &kind) != nil {
		return 0, ""
	}
	return lineAt(before, len(before)), kind
}

func isForeign(kind string) bool {
	return !slices.Contains([]string{"", v1alpha1.Kind, "ConfigMap", "List"}, kind)
}

func lineEnds(text []byte) []byte { return bytes.Repeat([]byte("\n"), bytes.Count(text, []byte("\n"))) }

// documents yields the parts of a stream. Nothing in YAML can hide the line that starts a document.
func documents(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		from, at := 0, 0
		for line := range bytes.Lines(text) {
			if startsDocument(line) {
				if !yield(text[from:at]) {
					return
				}
				from = at
			}
			at += len(line)
		}
		yield(text[from:])
	}
}

func startsDocument(line []byte) bool {
	rest, ok := bytes.CutPrefix(line, []byte("---"))
	return ok && (len(rest) == 0 || rest[0] <= ' ')
}

// judge decodes the start of a document that has so many values in all, and may state its kind later. It returns the kind, if known.
func (d *decoder) judge(start []byte, values int, kind string) string {
	var document yaml.Node
	if yaml.Unmarshal(start, &document) != nil || len(document.Content) == 0 {
		return "" // The parser will say so, if the fault is the file's.
	}
	root := document.Content[0]
	dropLast(root)
	objects := []*yaml.Node{root}
	kind = cmp.Or(textOf(root, "kind"), kind)
	if isForeign(kind) {
		return kind
	}
	if _, items := child(root, "items"); items != nil && items.Kind == yaml.SequenceNode && (kind == "List" || kind == "") {
		objects = items.Content
	}
	for _, object := range objects {
		object = resolve(object)
		switch kind := textOf(object, "kind"); {
		case kind == "ConfigMap" || kind == "" && (has(object, "data") || has(object, "binaryData")):
			d.decode(object, new(corev1.ConfigMap))
		case kind == v1alpha1.Kind || kind == "":
			d.judgeNetwork(object)
		}
	}
	if values > maxValues {
		d.fail(root, nil, tooLargeFormat, maxDecodedBytes>>20)
	}
	return kind
}

// judgeNetwork reports what no later text can put right: a faulty value, or a list that is too long already.
func (d *decoder) judgeNetwork(node *yaml.Node) {
	var network v1alpha1.GameNetwork
	d.decode(node, &network)
	if len(d.faults) > 0 {
		return
	}
	network.Default()
	for _, err := range network.Validate() {
		if err.Type == field.ErrorTypeTooMany {
			d.faults = append(d.faults, Fault{Line: lineOf(node, err.Field), Field: err.Field, Message: err.Type.String() + ": " + err.Detail})
		}
	}
}

func has(node *yaml.Node, name string) bool {
	key, _ := child(node, name)
	return key != nil
}

// dropLast removes the last value of a tree, which the cut may have changed.
func dropLast(node *yaml.Node) {
	n := len(node.Content)
	switch {
	case n == 0:
	case len(node.Content[n-1].Content) > 0:
		dropLast(node.Content[n-1])
	case node.Kind == yaml.MappingNode:
		node.Content = node.Content[:n-2]
	default:
		node.Content = node.Content[:n-1]
	}
}
