// Package schema holds the JSON schema of a GameNetwork, which `make generate` derives from the types.
package schema

import _ "embed"

//go:embed gamenetwork.json
var text string

// JSON returns the schema, in draft 7 of JSON Schema.
func JSON() string { return text }
