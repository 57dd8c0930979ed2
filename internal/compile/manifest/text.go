package manifest

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"sort"
	"strconv"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const byteOrderMark = "\uFEFF"

// toUTF8 undoes what editors do to a file: UTF-16, Windows-1252 and byte order marks.
func toUTF8(raw []byte) ([]byte, *Fault) {
	text := raw
	if enc := encodingOf(raw); enc != nil {
		var err error
		text, err = enc.NewDecoder().Bytes(raw)
		if err != nil {
			return nil, &Fault{Message: "is not text: " + err.Error()}
		}
	}
	text = bytes.TrimPrefix(text, []byte(byteOrderMark))
	// Joining files leaves marks at the starts of lines.
	text = bytes.ReplaceAll(text, []byte("\n"+byteOrderMark), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	// The parser refuses these too, but does not say where.
	if i := bytes.IndexFunc(text, isControl); i >= 0 {
		r, _ := utf8.DecodeRune(text[i:])
		return nil, &Fault{Line: lineAt(text, i), Message: fmt.Sprintf("holds the control character %U; a manifest is YAML or JSON text", r)}
	}
	return text, nil
}

// encodingOf returns nil for UTF-8. A manifest starts with ASCII, so a zero byte gives away UTF-16 that has no mark.
func encodingOf(raw []byte) encoding.Encoding {
	switch {
	case len(raw) < 2:
	case raw[0] == 0xFF && raw[1] == 0xFE, raw[0] != 0 && raw[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case raw[0] == 0xFE && raw[1] == 0xFF, raw[0] == 0 && raw[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	if !utf8.Valid(raw) {
		return charmap.Windows1252
	}
	return nil
}

func isControl(r rune) bool {
	return (r < ' ' && r != '\t' && r != '\n') || (r >= 0x7F && r < 0xA0 && r != 0x85)
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

var (
	syntaxError   = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
	misindented   = regexp.MustCompile(`^(did not find expected (key|'-' indicator)|mapping values are not allowed)`)

	// slips are what pasting leaves in a file, and the parser's own words would not reveal.
	slips = []struct {
		pattern *regexp.Regexp
		what    string
	}{
		{regexp.MustCompile(`(?m)^ *[\t\x{A0}][\t \x{A0}]*[^\s#]`), "is indented with a tab or a no-break space, and YAML takes only spaces"},
		{regexp.MustCompile(`(?m)^[- \w]+:\x{A0}`), "has a no-break space after its colon"},
		{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
	}
)

// syntaxFault words a parser error. For the usual causes it finds the line
// itself, since the parser names the start of the enclosing block, or none.
func syntaxFault(err error, text []byte) Fault {
	parts := syntaxError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	fault := Fault{Line: max(line, 1), Message: "is not valid YAML: " + clip(parts[2])}
	if anchor := unknownAnchor.FindStringSubmatch(parts[2]); anchor != nil {
		fault.Line = lineAt(text, max(0, bytes.Index(text, []byte("*"+anchor[1]))))
		return fault
	}
	for _, slip := range slips {
		if at := slip.pattern.FindIndex(text); at != nil {
			fault.Message += fmt.Sprintf("; line %d %s", lineAt(text, at[0]), slip.what)
			return fault
		}
	}
	if misindented.MatchString(parts[2]) {
		fault.Line = cmp.Or(firstLineThatFails(text, err), fault.Line)
		fault.Message += "; check the indentation here"
	}
	return fault
}

// firstLineThatFails finds the shortest start of the text that gives the same error. It returns 0 where that would take long.
func firstLineThatFails(text []byte, same error) int {
	const mostBytes = 2 << 20
	if len(text) > mostBytes {
		return 0
	}
	var ends []int
	end := 0
	for line := range bytes.Lines(text) {
		end += len(line)
		ends = append(ends, end)
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		for stream := yaml.NewDecoder(bytes.NewReader(text[:ends[i]])); ; {
			if err := stream.Decode(new(yaml.Node)); err != nil {
				return err.Error() == same.Error()
			}
		}
	})
}
