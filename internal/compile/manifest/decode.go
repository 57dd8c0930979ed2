package manifest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
)

const (
	maxFaults = 100
	maxDepth  = 64
	// maxDecodedBytes bounds the memory that a file expands to, which aliases could make any size.
	maxDecodedBytes = 128 << 20
	// valueBytes is what each value is charged beyond its own size, so that empty ones are not free.
	valueBytes = 16

	tooLargeFormat = "the file's values and aliases expand past the limit of %d MiB"
)

// A decoder fills Kubernetes types from YAML nodes by their json tags. The
// usual route, through JSON, loses the line numbers.
type decoder struct {
	faults       []Fault
	fields       map[reflect.Type]map[string][]int
	depth, spent int
	exhausted    bool
}

func newDecoder() *decoder { return &decoder{fields: map[reflect.Type]map[string][]int{}} }

func (d *decoder) stopped() bool { return d.exhausted || len(d.faults) >= maxFaults }

func (d *decoder) fail(node *yaml.Node, path *field.Path, format string, args ...any) {
	if d.stopped() {
		return
	}
	fault := Fault{Line: node.Line, Message: fmt.Sprintf(format, args...)}
	if path != nil {
		fault.Field = clip(path.String())
	}
	d.faults = append(d.faults, fault)
}

// spend charges for work at a node, and reports whether decoding may go on.
func (d *decoder) spend(node *yaml.Node, path *field.Path, bytes int) bool {
	d.spent += bytes + valueBytes
	switch {
	case d.depth > maxDepth:
		d.fail(node, path, "is nested more than %d deep, or holds an alias of itself", maxDepth)
		d.exhausted = true
	case d.spent > maxDecodedBytes:
		d.fail(node, path, tooLargeFormat, maxDecodedBytes>>20)
		d.exhausted = true
	}
	return !d.stopped()
}

// decode fills what target points to.
func (d *decoder) decode(node *yaml.Node, target any) {
	d.value(node, nil, reflect.ValueOf(target).Elem())
}

func (d *decoder) value(node *yaml.Node, path *field.Path, v reflect.Value) {
	d.depth++
	defer func() { d.depth-- }()
	node = resolve(node)
	if !d.spend(node, path, len(node.Value)) {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	switch target := v.Addr().Interface().(type) {
	case *metav1.Time:
		d.time(node, path, target)
	case *[]byte:
		d.base64(node, path, target)
	case json.Unmarshaler:
		d.viaJSON(node, path, target)
	default:
		d.byKind(node, path, v)
	}
}

func (d *decoder) byKind(node *yaml.Node, path *field.Path, v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		d.object(node, path, v)
	case reflect.Map:
		d.dictionary(node, path, v)
	case reflect.Slice:
		d.list(node, path, v)
	case reflect.Interface:
		d.untyped(node, path, v)
	default:
		d.scalar(node, path, v)
	}
}

func (d *decoder) object(node *yaml.Node, path *field.Path, v reflect.Value) {
	fields := d.fieldsOf(v.Type())
	if node.Kind != yaml.MappingNode {
		hint := ""
		if _, ok := fields["mean"]; ok && node.Kind == yaml.ScalarNode {
			hint = "; write {mean: NUMBER} or {signal: NAME}"
		}
		d.fail(node, path, "must be a block of fields, not %s%s", describe(node), hint)
		return
	}
	d.pairs(node, path, map[string]*yaml.Node{}, func(key, value *yaml.Node) {
		index, known := fields[key.Value]
		switch {
		case !known:
			d.fail(key, path, "unknown field %s%s", quote(key.Value), fieldHint(key, fields))
		case !isNull(value):
			d.value(value, path.Child(key.Value), v.FieldByIndex(index))
		}
	})
}

func fieldHint(key *yaml.Node, fields map[string][]int) string {
	names := slices.Sorted(maps.Keys(fields))
	if key.ShortTag() == tagInt {
		return "; if it follows a decimal comma, write a point"
	}
	if strings.ContainsRune(key.Value, '\u00A0') {
		return "; it holds a no-break space"
	}
	if strings.Contains(key.Value, ":") {
		return "; a colon needs a space after it"
	}
	if hint := text.Hint(key.Value, names); hint != "" {
		return hint
	}
	return "; the fields here are " + strings.Join(names, ", ")
}

func (d *decoder) dictionary(node *yaml.Node, path *field.Path, v reflect.Value) {
	if node.Kind != yaml.MappingNode {
		d.fail(node, path, "must be a block of keys and values, not %s", describe(node))
		return
	}
	t := v.Type()
	v.Set(reflect.MakeMap(t))
	d.pairs(node, path, map[string]*yaml.Node{}, func(key, value *yaml.Node) {
		element := reflect.New(t.Elem()).Elem()
		d.value(value, path.Key(key.Value), element)
		v.SetMapIndex(reflect.ValueOf(key.Value).Convert(t.Key()), element)
	})
}

// pairs visits the keys of a mapping that are not yet in seen, and then those that it merges in with "<<".
func (d *decoder) pairs(node *yaml.Node, path *field.Path, seen map[string]*yaml.Node, visit func(key, value *yaml.Node)) {
	d.depth++
	defer func() { d.depth-- }()
	var merged []*yaml.Node
	for i := 0; i < len(node.Content); i += 2 {
		key, value := resolve(node.Content[i]), resolve(node.Content[i+1])
		switch {
		case !d.spend(key, path, len(key.Value)):
			return
		case key.Kind != yaml.ScalarNode:
			d.fail(key, path, "a key must be text, not %s", describe(key))
		case key.ShortTag() == tagMerge && value.Kind == yaml.SequenceNode:
			if d.spend(value, path, len(value.Content)*valueBytes) {
				merged = append(merged, value.Content...)
			}
		case key.ShortTag() == tagMerge:
			merged = append(merged, value)
		case seen[key.Value] == node:
			first, _ := child(node, key.Value)
			d.fail(key, path, "field %s is repeated; it also stands on line %d", quote(key.Value), cmp.Or(first, key).Line)
		case seen[key.Value] == nil:
			seen[key.Value] = node
			visit(key, value)
		}
	}
	for _, source := range merged {
		source = resolve(source)
		if source.Kind != yaml.MappingNode {
			d.fail(source, path, "<< merges blocks of fields, not %s", describe(source))
		} else if d.spend(source, path, 0) {
			// A copy, so that merging one block twice is no repeat.
			d.pairs(new(*source), path, seen, visit)
		}
	}
}

func (d *decoder) list(node *yaml.Node, path *field.Path, v reflect.Value) {
	if node.Kind != yaml.SequenceNode {
		d.fail(node, path, "must be a list, not %s", describe(node))
		return
	}
	n := len(node.Content)
	// Validation has a closer limit for each list, but some depend on fields that the start of a document lacks.
	if n > v1alpha1.MaxEdges && path.Root().String() == "spec" && v.Type().Elem().Kind() != reflect.Interface {
		d.fail(node, path, "has more than %d items, and no list may have so many", v1alpha1.MaxEdges)
		return
	}
	if !d.spend(node, path, n*int(v.Type().Elem().Size())) {
		return
	}
	v.Set(reflect.MakeSlice(v.Type(), n, n))
	for i := 0; i < n && !d.stopped(); i++ {
		d.value(node.Content[i], path.Index(i), v.Index(i))
	}
}

// viaJSON serves the types that parse themselves, such as quantities and free-form parameters.
func (d *decoder) viaJSON(node *yaml.Node, path *field.Path, target json.Unmarshaler) {
	var tree any
	before := len(d.faults)
	d.value(node, path, reflect.ValueOf(&tree).Elem())
	if len(d.faults) > before {
		return
	}
	data, err := json.Marshal(tree)
	if err == nil {
		err = target.UnmarshalJSON(data)
	}
	if err != nil {
		d.fail(node, path, "cannot use %s: %s", describe(node), clip(err.Error()))
	}
}

// untyped stores a node in an empty interface, as the type that it looks like.
func (d *decoder) untyped(node *yaml.Node, path *field.Path, v reflect.Value) {
	t := reflect.TypeFor[string]()
	switch tag := node.ShortTag(); {
	case node.Kind == yaml.MappingNode:
		t = reflect.TypeFor[map[string]any]()
	case node.Kind == yaml.SequenceNode:
		t = reflect.TypeFor[[]any]()
	case tag == tagNull:
		return
	case tag == tagBool:
		t = reflect.TypeFor[bool]()
	case tag == tagInt:
		t = reflect.TypeFor[int64]()
	case tag == tagFloat:
		t = reflect.TypeFor[float64]()
	}
	typed := reflect.New(t).Elem()
	d.byKind(node, path, typed)
	v.Set(typed)
}

// fieldsOf indexes a struct's fields by JSON name, with those of inlined structs.
func (d *decoder) fieldsOf(t reflect.Type) map[string][]int {
	if fields, ok := d.fields[t]; ok {
		return fields
	}
	fields := map[string][]int{}
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch {
		case name == "" && f.Anonymous:
			for inner, index := range d.fieldsOf(f.Type) {
				fields[inner] = slices.Concat(f.Index, index)
			}
		case name != "" && name != "-":
			fields[name] = f.Index
		}
	}
	d.fields[t] = fields
	return fields
}
