package manifest

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// YAML's names for the types of scalars.
const (
	tagNull  = "!!null"
	tagBool  = "!!bool"
	tagInt   = "!!int"
	tagFloat = "!!float"
	tagMerge = "!!merge"
)

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == tagNull }

// child finds a key that a mapping states itself, and its value.
func child(node *yaml.Node, name string) (key, value *yaml.Node) {
	if node.Kind != yaml.MappingNode {
		return nil, nil
	}
	for i := 0; i < len(node.Content); i += 2 {
		if node.Content[i].Value == name {
			return node.Content[i], resolve(node.Content[i+1])
		}
	}
	return nil, nil
}

func textOf(node *yaml.Node, name string) string {
	if _, value := child(node, name); value != nil {
		return value.Value
	}
	return ""
}

// lineOf returns the line of a field such as spec.agents[3].name, or that of
// the nearest field above it that the file states.
func lineOf(node *yaml.Node, path string) int {
	line := node.Line
	for step := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' || r == '[' || r == ']' }) {
		at, next := child(node, step)
		if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
			at, next = node.Content[i], resolve(node.Content[i])
		}
		if at == nil {
			break
		}
		line, node = at.Line, next
	}
	return line
}

func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.MappingNode:
		return "a block of fields"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(node):
		return "an empty value"
	default:
		return quote(node.Value)
	}
}
