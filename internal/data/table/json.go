package table

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	maxDepth = 32
	// With pathOperators, GJSON could build a document of any size.
	pathOperators = "@{|,"
)

var jsonStart = regexp.MustCompile(`^(?:\s|//.*)*(?:\{|\[\s*(?:[\[\]{"\d-]|//))`)

func looksLikeJSON(text string) bool { return jsonStart.MatchString(head(text)) }

func parseJSON(text, path string) (*Table, error) {
	text, err := tidyJSON(text)
	if err != nil {
		return nil, err
	}
	if !gjson.Valid(text) {
		return nil, syntaxError(text)
	}
	root := gjson.Parse(text)
	var search listSearch
	if strings.ContainsAny(path, pathOperators) {
		return nil, Ask(OptionJSONPath, "%s is not a plain path such as data.prices", Quote(path))
	}
	if path != "" {
		search.remember(root, "")
		root = root.Get(dottedPath(path))
		if !root.Exists() {
			return nil, Ask(OptionJSONPath, "there is nothing at %s", Quote(path))
		}
	}
	search.visit(root, path)
	lists, err := search.choose()
	if err != nil {
		return nil, err
	}
	t := &Table{Layout: Layout{Format: "json", JSONPath: cmp.Or(path, lists[0].path)}, Preamble: search.scalars}
	expected := extent{rows: strings.Count(text, "{") + strings.Count(text, "["), cells: strings.Count(text, ",") + 1, bytes: len(text)}
	t.grid, _, err = buildGrid(expected, func(b *gridBuilder) error {
		w := recordWriter{b: b, text: text, line: 1, index: map[string]int{}}
		for _, l := range lists {
			l.records(&w, func() {
				if len(lists) > 1 {
					w.set("list", l.path)
				}
			})
		}
		t.Columns = w.columns
		return w.err
	})
	return t, err
}

// JSONScalar returns the number or text that a path leads to in a JSON document, if it leads to one.
func JSONScalar(text, path string) (string, bool) {
	text, err := tidyJSON(text)
	if err != nil || strings.ContainsAny(path, pathOperators) || !gjson.Valid(text) {
		return "", false
	}
	v := gjson.Get(text, dottedPath(path))
	return v.String(), v.Type == gjson.Number || v.Type == gjson.String
}

// dottedPath takes the JSONPath spelling, $.data[0].prices[*], as well as GJSON's own.
func dottedPath(path string) string {
	path = strings.NewReplacer("[*]", "", "[]", "", "[", ".", "]", "").Replace(strings.TrimPrefix(path, "$"))
	return cmp.Or(strings.TrimPrefix(path, "."), "@this")
}

// tidyJSON blanks comments and trailing commas, makes a list of JSON lines, and bounds the nesting.
func tidyJSON(text string) (string, error) {
	var edits jsonEdits
	depth, comma, closed, lines := 0, -1, -1, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case ' ', '\t', '\r', '\n':
			continue
		case '/':
			end := endOfComment(text, i)
			for ; i < end; i++ {
				if text[i] != '\n' {
					edits.replace(text, i, " ")
				}
			}
			i--
			continue
		case ',':
			comma = i
			continue
		case 'N', 'n', 'I', 'i':
			if word := nonNumberAt(text[i:]); word != "" {
				from := i
				if i > 0 && (text[i-1] == '-' || text[i-1] == '+') {
					from--
				}
				i += len(word) - 1
				edits.replace(text, from, `""`+strings.Repeat(" ", i-from-1))
			}
		case '"':
			i = endOfString(text, i)
		case '{', '[':
			if depth == 0 && closed >= 0 && closed+1 < i {
				edits.commas, lines = append(edits.commas, closed+1), true
			}
			depth++
			if depth > maxDepth {
				return "", fmt.Errorf("the JSON is nested more than %d deep, which is the limit", maxDepth)
			}
		case '}', ']':
			depth, closed = depth-1, i
			if comma >= 0 {
				edits.replace(text, comma, " ")
			}
		}
		comma = -1
	}
	return edits.apply(text, lines), nil
}

// nonNumberAt returns the word that text starts with, if programs write it where JSON has no number for a value.
func nonNumberAt(text string) string {
	for _, word := range []string{"nan", "infinity", "inf", "none"} {
		if strings.EqualFold(text[:min(len(text), len(word))], word) {
			return word
		}
	}
	return ""
}

// endOfComment returns the index after the // or /* comment that starts at open.
func endOfComment(text string, open int) int {
	closer := "\n"
	if strings.HasPrefix(text[open:], "/*") {
		closer = "*/"
	}
	_, rest, _ := strings.Cut(text[open+1:], closer)
	return len(text) - len(rest)
}

func endOfString(text string, open int) int {
	i := open + 1
	for ; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}

// jsonEdits copies a text only once something in it has to change.
type jsonEdits struct {
	changed []byte
	commas  []int
}

func (e *jsonEdits) replace(text string, at int, with string) {
	if e.changed == nil {
		e.changed = []byte(text)
	}
	copy(e.changed[at:], with)
}

func (e *jsonEdits) apply(text string, asList bool) string {
	if e.changed != nil {
		text = string(e.changed)
	}
	if !asList {
		return text
	}
	var list strings.Builder
	list.Grow(len(text) + len(e.commas) + 2)
	list.WriteByte('[')
	from := 0
	for _, at := range e.commas {
		list.WriteString(text[from:at])
		list.WriteByte(',')
		from = at
	}
	list.WriteString(text[from:])
	list.WriteByte(']')
	return list.String()
}

func syntaxError(text string) error {
	err := json.Unmarshal([]byte(text), new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: the JSON is faulty: %w", 1+strings.Count(text[:syntax.Offset], "\n"), err)
	}
	return errors.New("the JSON is faulty")
}

// recordWriter turns JSON values into rows, with a column for each key that it meets.
type recordWriter struct {
	b       *gridBuilder
	columns []Column
	index   map[string]int
	cells   []string
	err     error

	// line is that of the byte at in text.
	text     string
	at, line int
}

func (w *recordWriter) set(title, cell string) {
	i, ok := w.index[title]
	if !ok {
		i = len(w.columns)
		if i > MaxColumns {
			return // The row is too wide already.
		}
		w.index[title], w.cells = i, append(w.cells, "")
		w.columns = append(w.columns, Column{Title: title})
		if strings.HasPrefix(title, unnamed) {
			w.columns[i].Title = ""
		}
	}
	w.cells[i] = cell
}

// unnamed starts the key of a column that has no title.
const unnamed = "\x00"

// put sets a cell, or for an object one for each of its members.
func (w *recordWriter) put(title string, v gjson.Result) {
	switch {
	case v.Type == gjson.Number:
		w.set(title, native(v.Raw))
	case v.IsObject():
		v.ForEach(func(key, member gjson.Result) bool {
			if title == "" {
				w.put(key.Str, member)
			} else {
				w.put(title+"."+key.Str, member)
			}
			return true
		})
	case !v.IsArray():
		w.set(title, v.String())
	}
}

// end finishes the row of a value, and reports whether to go on.
func (w *recordWriter) end(v gjson.Result) bool {
	if v.Index > w.at && v.Index <= len(w.text) {
		w.line, w.at = w.line+strings.Count(w.text[w.at:v.Index], "\n"), v.Index
	}
	if w.err == nil {
		w.err = w.b.add(w.line, w.cells)
	}
	clear(w.cells)
	return w.err == nil
}

func titlesOf(columns []Column) string {
	titles := make([]string, len(columns))
	for i, c := range columns {
		titles[i] = c.Title
	}
	slices.Sort(titles)
	return strings.Join(titles, "\n")
}
