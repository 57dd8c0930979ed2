package manifest

import (
	"bytes"
	"slices"
)

// abridge returns a YAML document up to about its nth value, with the open brackets closed, and how
// many values the whole has. It follows only as much of YAML as tells values from comments and text.
func abridge(text []byte, n int) (start []byte, values int) {
	o := outline{text: text}
	for o.at < len(text) {
		if c := text[o.at]; start == nil && o.values >= n && (c == ',' && len(o.closers) > 0 || c == '\n' && len(o.closers) == 0) {
			closers := slices.Clone(o.closers)
			slices.Reverse(closers)
			start = slices.Concat(text[:o.at], closers)
		}
		o.step()
	}
	if start == nil {
		return text, o.values
	}
	return start, o.values
}

// outline is a place in a YAML document.
type outline struct {
	text       []byte
	at, values int
	// closers are those of the open brackets, outermost first.
	closers []byte
	// line is where the present line starts, and node where the latest scalar does.
	line, node int
	// indent is the column of the latest key or dash. Lines indented further go on with its text.
	indent int
}

// step passes one indicator, comment or scalar.
func (o *outline) step() {
	inBrackets := len(o.closers) > 0
	switch c := o.text[o.at]; {
	case c == '\n':
		o.at++
		o.line = o.at
	case c == ' ' || c == '\t':
		o.at++
	case c == '#':
		o.at = o.lineEnd(o.at)
	case c == '[' || c == '{':
		o.closers = append(o.closers, c+']'-'[')
		o.at, o.values = o.at+1, o.values+1
	case inBrackets && (c == ']' || c == '}'):
		o.closers = o.closers[:len(o.closers)-1]
		o.at++
	case inBrackets && c == ',':
		o.at, o.values = o.at+1, o.values+1
	case inBrackets && (c == ':' || c == '?'):
		o.at++
	case !inBrackets && (c == '-' || c == '?' || c == ':') && o.blankAt(o.at+1):
		o.indent = o.at - o.line
		if c == ':' {
			o.indent = max(o.node-o.line, 0)
		}
		o.at, o.values = o.at+1, o.values+1
	case c == '"' || c == '\'':
		o.node = o.at
		o.passQuoted(c)
	case c == '&' || c == '!' || o.at == o.line && startsDocument(o.text[o.at:]):
		o.passUntil(func() bool { return o.blankAt(o.at) })
	case c == '|' || c == '>':
		o.at = o.lineEnd(o.at)
		o.passIndented()
	default:
		o.node = o.at
		o.passPlain()
	}
}

func (o *outline) blankAt(i int) bool {
	return i >= len(o.text) || o.text[i] == ' ' || o.text[i] == '\n' || o.text[i] == '\t'
}

func (o *outline) lineEnd(from int) int {
	if i := bytes.IndexByte(o.text[from:], '\n'); i >= 0 {
		return from + i
	}
	return len(o.text)
}

// passUntil passes at least one byte, and stops where done says or at an indicator within brackets.
func (o *outline) passUntil(done func() bool) {
	for o.at++; o.at < len(o.text) && !done(); o.at++ {
		if len(o.closers) > 0 && bytes.IndexByte([]byte(",[]{}"), o.text[o.at]) >= 0 {
			return
		}
	}
}

func (o *outline) passQuoted(quote byte) {
	for o.at++; o.at < len(o.text) && o.text[o.at] != quote; o.at++ {
		if quote == '"' && o.text[o.at] == '\\' {
			o.at++
		}
	}
	o.at++
}

func (o *outline) passPlain() {
	o.passUntil(func() bool {
		c := o.text[o.at]
		return c == '\n' || c == ':' && o.blankAt(o.at+1) || c == '#' && o.blankAt(o.at-1)
	})
	if len(o.closers) == 0 && o.at < len(o.text) && o.text[o.at] == '\n' {
		o.passIndented()
	}
}

// passIndented goes from the end of a line to the end of the last one that continues its text.
func (o *outline) passIndented() {
	for o.at < len(o.text) {
		end := o.lineEnd(o.at + 1)
		line := o.text[o.at+1 : end]
		if content := bytes.TrimLeft(line, " "); len(content) > 0 && len(line)-len(content) <= o.indent {
			return
		}
		o.at = end
	}
}
