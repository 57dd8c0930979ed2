package manifest

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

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
		if text, err = enc.NewDecoder().Bytes(raw); err != nil {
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
	oddIndent     = regexp.MustCompile(`(?m)^ *[\t\x{A0}][\t \x{A0}]*[^\s#]`)
)

// syntaxFault words a parser error. For the usual causes it finds the line
// itself, since the parser names the start of the enclosing block, or none.
func syntaxFault(err error, text []byte) Fault {
	parts := syntaxError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	fault := Fault{Line: max(line, 1), Message: "is not valid YAML: " + clip(parts[2])}
	if anchor := unknownAnchor.FindStringSubmatch(parts[2]); anchor != nil {
		fault.Line = lineAt(text, max(0, bytes.Index(text, []byte("*"+anchor[1]))))
	} else if at := oddIndent.FindIndex(text); at != nil {
		fault.Message += fmt.Sprintf("; line %d is indented with a tab or a no-break space, and YAML takes only spaces", lineAt(text, at[0]))
	} else if strings.HasPrefix(parts[2], "did not find expected") {
		fault.Message += "; check the indentation and brackets from this line on"
	}
	return fault
}
