// Command reference derives the editors' JSON schema and the reference page from the CRD.
//
// Usage: reference CRD SCHEMA PAGE
package main

import (
	"encoding/json"
	"errors"
	"log"
	"os"

	"sigs.k8s.io/yaml"
)

// node is the part of a CRD's schema that JSON Schema has too.
type node struct {
	Draft       string `json:"$schema,omitempty"`
	Description string `json:"description,omitempty"`
	Type        string `json:"type,omitempty"`
	Format      string `json:"format,omitempty"`

	Enum      []string `json:"enum,omitempty"`
	Pattern   string   `json:"pattern,omitempty"`
	MaxLength *int     `json:"maxLength,omitempty"`
	Minimum   *float64 `json:"minimum,omitempty"`
	Maximum   *float64 `json:"maximum,omitempty"`
	// These are flags in a CRD, and the bounds themselves in JSON Schema.
	ExclusiveMinimum json.RawMessage `json:"exclusiveMinimum,omitempty"`
	ExclusiveMaximum json.RawMessage `json:"exclusiveMaximum,omitempty"`

	AnyOf    []*node `json:"anyOf,omitempty"`
	Items    *node   `json:"items,omitempty"`
	MinItems *int    `json:"minItems,omitempty"`
	MaxItems *int    `json:"maxItems,omitempty"`

	Required   []string         `json:"required,omitempty"`
	Properties map[string]*node `json:"properties,omitempty"`
	// Values is the schema of a map's values, or false.
	Values json.RawMessage `json:"additionalProperties,omitempty"`
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: reference CRD SCHEMA PAGE")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func run(crdPath, schemaPath, pagePath string) error {
	var crd struct {
		Spec struct {
			Group    string
			Names    struct{ Kind string }
			Versions []struct {
				Name   string
				Schema struct{ OpenAPIV3Schema *node }
			}
		}
	}
	text, err := os.ReadFile(crdPath)
	if err != nil {
		return err
	}
	if err := yaml.Unmarshal(text, &crd); err != nil {
		return err
	}
	if len(crd.Spec.Versions) != 1 {
		return errors.New("the CRD must have one version")
	}
	version := crd.Spec.Versions[0]
	root := version.Schema.OpenAPIV3Schema
	reference := page(root)

	root.Draft, root.Required = "http://json-schema.org/draft-07/schema#", []string{"apiVersion", "kind", "metadata", "spec"}
	root.Properties["apiVersion"] = &node{Enum: []string{crd.Spec.Group + "/" + version.Name}}
	root.Properties["kind"] = &node{Enum: []string{crd.Spec.Names.Kind}}
	root.Properties["status"] = &node{Type: "object"}
	// The CRD says this in CEL, which editors do not read.
	charger := root.Properties["spec"].Properties["agents"].Items.Properties["charger"]
	charger.AnyOf = []*node{{Required: []string{"maxKW"}}, {Required: []string{"maxA"}}}
	if err := root.forEditors(); err != nil {
		return err
	}
	schema, err := json.MarshalIndent(root, "", "  ")
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(schemaPath, append(schema, '\n'), 0o644), os.WriteFile(pagePath, []byte(reference), 0o644))
}

// forEditors makes unknown fields errors, as they are to gamenet, and spells bounds as JSON Schema does.
func (n *node) forEditors() (err error) {
	if n == nil {
		return nil
	}
	if n.ExclusiveMinimum != nil {
		n.ExclusiveMinimum, _ = json.Marshal(n.Minimum)
	}
	if n.ExclusiveMaximum != nil {
		n.ExclusiveMaximum, _ = json.Marshal(n.Maximum)
	}
	if values := n.values(); values != nil {
		if err := values.forEditors(); err != nil {
			return err
		}
		n.Values, err = json.Marshal(values)
		if err != nil {
			return err
		}
	} else if n.Properties != nil {
		n.Values = json.RawMessage("false")
	}
	for _, child := range n.Properties {
		err = errors.Join(err, child.forEditors())
	}
	return errors.Join(err, n.Items.forEditors())
}

// values returns the schema of a map's values, or nil if n is no map.
func (n *node) values() *node {
	var values node
	if json.Unmarshal(n.Values, &values) != nil {
		return nil
	}
	return &values
}
