// Package manifest reads a GameNetwork from a YAML or JSON file, strictly, and
// traces faults in it back to their lines.
//
// The command line passes the result to package compile.
package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
)

// MaxBytes is the size of the largest file that Load reads.
const MaxBytes = 16 << 20

// A Document is a manifest that passed validation.
type Document struct {
	// Network is defaulted and validated.
	Network *v1alpha1.GameNetwork
	// Written is the network as the file gives it, without defaults.
	Written *v1alpha1.GameNetwork
	// ConfigMaps are those that stand in the same file.
	ConfigMaps []corev1.ConfigMap
	// Dir is the folder from which relative paths start.
	Dir string

	file string
	root *yaml.Node
}

// Load reads the one GameNetwork in a file. Faults in the content come as an *Error.
func Load(path string) (*Document, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read(f, path, filepath.Dir(path))
}

// Read is Load for a stream. Messages call it file.
func Read(r io.Reader, file, dir string) (*Document, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	doc := &Document{Dir: dir, file: file}
	if faults := doc.parse(raw); len(faults) > 0 {
		return nil, &Error{File: file, Faults: faults}
	}
	doc.Network = doc.Written.DeepCopy()
	doc.Network.Default()
	if err := doc.Explain(doc.Network.Validate()); err != nil {
		return nil, err
	}
	return doc, nil
}

func (doc *Document) parse(raw []byte) []Fault {
	if len(raw) > MaxBytes {
		return []Fault{{Message: fmt.Sprintf("is larger than the limit of %d MiB; keep long data in a signal's file", MaxBytes>>20)}}
	}
	text, fault := toUTF8(raw)
	if fault != nil {
		return []Fault{*fault}
	}
	text, faults := screen(text)
	if faults != nil {
		return faults
	}
	d := newDecoder()
	var skipped []Fault
	for stream := yaml.NewDecoder(bytes.NewReader(text)); !d.stopped(); {
		var node yaml.Node
		if err := stream.Decode(&node); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return append(d.faults, syntaxFault(err, text))
		}
		for _, object := range objectsIn(node.Content[0]) {
			if why := doc.take(d, object); why != nil && len(skipped) < maxFaults {
				skipped = append(skipped, *why)
			}
		}
	}
	switch {
	case len(d.faults) > 0 || doc.Written != nil:
		return d.faults
	case len(skipped) > 0:
		return skipped
	default:
		return []Fault{{Message: "is empty; it needs a " + v1alpha1.Kind}}
	}
}

// objectsIn unpacks the List that `kubectl get -o yaml` prints, and drops an empty document.
func objectsIn(node *yaml.Node) []*yaml.Node {
	if isNull(node) {
		return nil
	}
	if _, items := child(node, "items"); items != nil && items.Kind == yaml.SequenceNode && textOf(node, "kind") == "List" {
		return items.Content
	}
	return []*yaml.Node{node}
}

// take decodes an object that belongs in the Document. For an object of another
// kind it returns what to say if the file turns out to hold no GameNetwork.
func (doc *Document) take(d *decoder, node *yaml.Node) (skipped *Fault) {
	node = resolve(node)
	kindPath, versionPath := field.NewPath("kind"), field.NewPath("apiVersion")
	kind, version, want := textOf(node, "kind"), textOf(node, "apiVersion"), v1alpha1.GroupVersion.String()
	switch {
	case node.Kind != yaml.MappingNode:
		d.fail(node, nil, "expected an object with apiVersion and kind, not %s", describe(node))
	case kind == "":
		d.fail(node, kindPath, "is required: write `kind: %s`", v1alpha1.Kind)
	case kind == "ConfigMap":
		var configMap corev1.ConfigMap
		d.decode(node, &configMap)
		doc.ConfigMaps = append(doc.ConfigMaps, configMap)
		return &Fault{Line: node.Line, Message: "is a ConfigMap, and the file needs a " + v1alpha1.Kind + " too"}
	case kind != v1alpha1.Kind:
		key, _ := child(node, "kind")
		hint := text.Hint(kind, []string{v1alpha1.Kind})
		return &Fault{Line: key.Line, Field: "kind", Message: fmt.Sprintf("%s is not %s%s", quote(kind), v1alpha1.Kind, hint)}
	case version == "":
		d.fail(node, versionPath, "is required: write `apiVersion: %s`", want)
	case version != want:
		key, _ := child(node, "apiVersion")
		d.fail(key, versionPath, "%s is not supported; this version reads %s", quote(version), want)
	case doc.Written != nil:
		d.fail(node, nil, "a second %s starts here, after the one on line %d; keep one in a file", v1alpha1.Kind, doc.root.Line)
	default:
		doc.Written, doc.root = new(v1alpha1.GameNetwork), node
		d.decode(node, doc.Written)
	}
	return nil
}
