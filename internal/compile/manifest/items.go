package manifest

import (
	"bytes"
	"fmt"
	"iter"
	"slices"

	"go.yaml.in/yaml/v3"
)

// shortItemBytes is the length up to which an item costs less to parse than to examine.
const shortItemBytes = 256

// A span is a part of a document that holds one value, or one key with its value.
type span struct {
	document []byte
	// line is the start of the line on which from lies.
	line, from, to int
}

// emptyForeignItems returns a document in which, if it is a List, long items of other kinds keep only their kind and their lines.
func emptyForeignItems(document []byte) []byte {
	root := span{document: document, to: len(document)}
	if root.field("kind").scalar() != "List" {
		return document
	}
	var emptied []byte
	done := 0
	for item := range root.field("items").members() {
		if item.to-item.from <= shortItemBytes {
			continue
		}
		value := item.field("kind")
		if kind := value.scalar(); isForeign(kind) && !item.setsAnchor() {
			before, after := lineEnds(document[item.from:value.from]), lineEnds(document[value.from:item.to])
			emptied = fmt.Appendf(emptied, "%s {%skind: %q}%s", document[done:item.from], before, kind, after)
			done = item.to
		}
	}
	if done == 0 {
		return document
	}
	return append(emptied, document[done:]...)
}

func (s span) outline() outline { return outline{text: s.document[:s.to], line: s.line, at: s.from} }

// members yields the items of a list, or the keys of a mapping with their values.
func (s span) members() iter.Seq[span] {
	return func(yield func(span) bool) {
		o := s.outline()
		switch {
		case !o.passToContent():
		case o.text[o.at] == '[' || o.text[o.at] == '{':
			o.bracketedMembers(yield)
		default:
			o.indentedMembers(yield)
		}
	}
}

func (o *outline) bracketedMembers(yield func(span) bool) {
	o.step()
	member := span{document: o.text, line: o.line, from: o.at}
	for ; o.at < len(o.text) && len(o.closers) > 0; o.step() {
		if c := o.text[o.at]; len(o.closers) == 1 && (c == ',' || c == o.closers[0]) {
			member.to = o.at
			if !yield(member) {
				return
			}
			member.line, member.from = o.line, o.at+1
		}
	}
}

func (o *outline) indentedMembers(yield func(span) bool) {
	column, isList := o.at-o.line, o.atDash()
	for o.at < len(o.text) {
		member := span{document: o.text, line: o.line, from: o.at, to: len(o.text)}
		if isList {
			member.from++
		}
		for o.step(); o.passToContent(); o.step() {
			// A list may stand in the column of its key.
			if len(o.closers) == 0 && o.line > member.line && o.at-o.line <= column && o.atDash() == isList {
				member.to = o.line
				break
			}
		}
		if !yield(member) {
			return
		}
	}
}

func (o *outline) atDash() bool { return o.text[o.at] == '-' && o.blankAt(o.at+1) }

// passToContent passes blanks, comments and the mark that starts a document, and reports whether anything follows.
func (o *outline) passToContent() bool {
	for ; o.at < len(o.text); o.step() {
		if !o.blankAt(o.at) && o.text[o.at] != '#' && (o.at != o.line || !startsDocument(o.text[o.at:])) {
			return true
		}
	}
	return false
}

// field returns the value of a key, or an empty span.
func (s span) field(name string) span {
	spellings := []string{name, `"` + name + `"`, "'" + name + "'"}
	for member := range s.members() {
		o := member.outline()
		if !o.passToContent() {
			continue
		}
		key, _, found := bytes.Cut(o.text[o.at:], []byte(":"))
		if found && slices.Contains(spellings, string(bytes.TrimSpace(key))) {
			return span{document: s.document, line: o.line, from: o.at + len(key) + 1, to: member.to}
		}
	}
	return span{}
}

// scalar returns the text of a short value, or "".
func (s span) scalar() string {
	var text string
	if s.to-s.from > 1000 || yaml.Unmarshal(s.document[s.from:s.to], &text) != nil {
		return ""
	}
	return text
}

// setsAnchor reports whether another part of the document could refer to this one.
func (s span) setsAnchor() bool {
	for o := s.outline(); o.at < len(o.text); o.step() {
		if o.text[o.at] == '&' {
			return true
		}
	}
	return false
}
