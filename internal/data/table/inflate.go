package table

import (
	"bufio"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"
)

// inflate returns what a packed stream holds. It goes through the stream once without keeping it, so
// that one past a limit is refused in little memory, and any other is stored without growing.
func inflate(open func() (io.ReadCloser, error), limit int64, opts Options) (string, error) {
	r, err := open()
	if err != nil {
		return "", err
	}
	defer r.Close()
	limited := &io.LimitedReader{R: r, N: limit + 1}
	err = checkStream(limited, opts)
	switch {
	case limited.N == 0:
		return "", errBomb
	case err != nil:
		return "", err
	}
	again, err := open()
	if err != nil {
		return "", err
	}
	defer again.Close()
	return readAll(again, limit+1-limited.N, limit, errBomb)
}

// checkStream reads r to its end, or until it is plain that Parse would refuse it.
func checkStream(r io.Reader, opts Options) error {
	buffered := bufio.NewReaderSize(r, headBytes)
	peeked, err := buffered.Peek(headBytes)
	if err == io.EOF { //nolint:errorlint // A stream that is cut short is an error.
		return nil
	} else if err != nil {
		return err
	}
	start, counter := string(peeked), io.Discard
	if !strings.HasPrefix(start, zipMagic) && !strings.HasPrefix(start, oldExcelMagic) {
		counter, err = counterFor(start, opts)
		if err != nil {
			return err
		}
	}
	_, err = io.Copy(counter, buffered)
	return err
}

// counterFor returns a writer that fails once the text that begins with start has passed a limit.
func counterFor(start string, opts Options) (io.Writer, error) {
	text, encoding, err := decode(start, opts.Encoding)
	if err != nil {
		return nil, err
	}
	text = unfence(text)
	counter := io.Discard
	switch {
	case looksLikeXML(text):
		return nil, errXML
	case opts.Separator != "" || !looksLikeJSON(text):
		_, separator, err := findSeparator(plainLineEnds(text), opts.Separator)
		if err != nil {
			return nil, err
		}
		c := &csvCounter{separator: separator, lineEnd: '\n'}
		if !strings.Contains(text, "\n") && strings.Contains(text, "\r") {
			c.lineEnd = '\r'
		}
		counter = c
	case opts.JSONPath == "": // A path may lead past a long list.
		if _, err := tidyJSON(text); err != nil {
			return nil, err
		}
		counter = new(jsonCounter)
	}
	// The other encodings agree with ASCII on what is counted.
	if e, err := htmlindex.Get(encoding); err == nil && strings.HasPrefix(encoding, "utf-16") {
		counter = transform.NewWriter(counter, e.NewDecoder())
	}
	return counter, nil
}

// csvCounter holds CSV to the limits on rows, columns and cells.
type csvCounter struct {
	extent
	separator, lineEnd rune
	lines, separators  int
	quoted             bool
}

func (c *csvCounter) Write(text []byte) (int, error) {
	for _, b := range text {
		switch r := rune(b); {
		case r == '"':
			c.quoted = !c.quoted
		case r == c.lineEnd:
			c.lines++
			if c.quoted {
				continue
			}
			if err := c.offer(c.lines, c.separators+1); err != nil {
				return 0, err
			}
			c.separators = 0
		case r == c.separator && !c.quoted && r != ' ' && r < utf8.RuneSelf: // Spaces may come in runs.
			c.separators++
		}
	}
	switch {
	case c.lines > MaxRows:
		return 0, errTooManyRows
	case c.separators >= MaxColumns:
		return 0, c.offer(c.lines+1, c.separators+1)
	}
	return len(text), nil
}

// jsonCounter holds each list of a JSON document to the limit on rows.
type jsonCounter struct {
	// members counts those of each open list or object. The first stands for JSON lines.
	members         [maxDepth + 1]int
	depth           int
	quoted, escaped bool
}

func (c *jsonCounter) Write(text []byte) (int, error) {
	for _, b := range text {
		switch {
		case c.escaped:
			c.escaped = false
		case c.quoted:
			c.escaped, c.quoted = b == '\\', b != '"'
		case b == '"':
			c.quoted = true
		case b == '[' || b == '{':
			c.depth = min(c.depth+1, maxDepth)
			c.members[c.depth] = 0
		case b == ']' || b == '}':
			c.depth = max(c.depth-1, 0)
			if c.depth == 0 {
				c.members[0]++
			}
		case b == ',':
			c.members[c.depth]++
		}
		if c.members[c.depth] > MaxRows {
			return 0, errTooManyRows
		}
	}
	return len(text), nil
}
