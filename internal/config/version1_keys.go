package config

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// version1Keys has a line for each object in a config of release 70f1837, with its path and its keys. It never changes.
//
//go:embed version1_keys.txt
var version1Keys string

// marshalKnownKeys fails on a config with a key that came after release 70f1837, whose agents would refuse it.
func (a *Agent) marshalKnownKeys() ([]byte, error) {
	data, err := a.marshal()
	if err != nil {
		return nil, err
	}
	if key := laterKey(data); key != "" {
		return nil, fmt.Errorf("the config of agent %q needs %s, which release 70f1837 does not know", a.Name, key)
	}
	return data, nil
}

// laterKey returns the path of a key in a config that release 70f1837 would refuse, or "" if there is none.
func laterKey(data []byte) string {
	const root = "config"
	known := keysByPath{}
	for line := range strings.Lines(version1Keys) {
		path, keys, _ := strings.Cut(line, ":")
		known[path] = strings.Fields(keys)
	}
	return strings.TrimPrefix(known.firstOther(root, data), root+".")
}

type keysByPath map[string][]string

func (known keysByPath) firstOther(path string, value json.RawMessage) string {
	keys, isObject := known[path]
	if !isObject {
		return ""
	}
	var list []json.RawMessage
	if bytes.HasPrefix(value, []byte("[")) && json.Unmarshal(value, &list) == nil {
		for _, item := range list {
			if other := known.firstOther(path, item); other != "" {
				return other
			}
		}
		return ""
	}
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &object) != nil {
		return path
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if !slices.Contains(keys, key) {
			return path + "." + key
		}
		if other := known.firstOther(path+"."+key, object[key]); other != "" {
			return other
		}
	}
	return ""
}
