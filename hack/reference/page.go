package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const introduction = `<!-- Generated from api/v1alpha1 by "make generate". Edit the types' comments, not this page. -->

# Manifest reference

This page lists every field of a GameNetwork. [The manifest](manifest.md) explains how they fit together.
Required fields come first, in bold.
`

// Kubernetes documents these types itself.
var foreign = []string{"resources", "tolerations", "conditions"}

type section struct {
	path string
	*node
}

// pageWriter gives each kind of object one table, under the first path at which it is met.
type pageWriter struct {
	strings.Builder
	queue []section
	paths map[string]string // by the JSON of the object's fields
}

func page(root *node) string {
	w := &pageWriter{paths: map[string]string{}}
	w.WriteString(introduction)
	for _, name := range []string{"spec", "status"} {
		for w.queue = []section{{name, root.Properties[name]}}; len(w.queue) > 0; w.queue = w.queue[1:] {
			w.table(w.queue[0])
		}
	}
	return w.String()
}

func (w *pageWriter) table(s section) {
	fmt.Fprintf(w, "\n## %s\n\n| Field | Type | Meaning |\n|---|---|---|\n", s.path)
	names := slices.Sorted(maps.Keys(s.Properties))
	for _, required := range []bool{true, false} {
		for _, name := range names {
			if slices.Contains(s.Required, name) != required {
				continue
			}
			field, shown := s.Properties[name], "`"+name+"`"
			if required {
				shown = "**" + shown + "**"
			}
			meaning := strings.NewReplacer("|", `\|`, "<", "&lt;", "*", `\*`).Replace(strings.Join(strings.Fields(field.Description), " "))
			fmt.Fprintf(w, "| %s | %s | %s |\n", shown, w.typeOf(s.path+"."+name, field), meaning)
		}
	}
}

var notInAnchor = regexp.MustCompile(`[^a-z0-9]`)

func (w *pageWriter) typeOf(path string, n *node) string {
	switch values := n.values(); {
	case slices.Contains(foreign, path[strings.LastIndex(path, ".")+1:]):
		return "as in Kubernetes"
	case n.Items != nil:
		return "list of " + w.typeOf(path+"[]", n.Items)
	case values != nil:
		return "map of " + w.typeOf(path+".NAME", values)
	case n.Properties != nil:
		fields, _ := json.Marshal(n.Properties)
		if w.paths[string(fields)] == "" {
			w.paths[string(fields)], w.queue = path, append(w.queue, section{path, n})
		}
		return "[object](#" + notInAnchor.ReplaceAllString(strings.ToLower(w.paths[string(fields)]), "") + ")"
	case n.Enum != nil:
		return "`" + strings.Join(n.Enum, "`, `") + "`"
	case n.Format == "date-time":
		return "time"
	case n.AnyOf != nil:
		return "quantity"
	}
	return n.Type + bound(" ≥ ", " > ", n.Minimum, n.ExclusiveMinimum) + bound(" ≤ ", " &lt; ", n.Maximum, n.ExclusiveMaximum)
}

func bound(inclusive, exclusive string, v *float64, isExclusive json.RawMessage) string {
	switch {
	case v == nil:
		return ""
	case isExclusive != nil:
		return exclusive + strconv.FormatFloat(*v, 'f', -1, 64)
	}
	return inclusive + strconv.FormatFloat(*v, 'f', -1, 64)
}
