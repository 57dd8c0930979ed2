package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// shownFaults is how many faults an Error prints.
const shownFaults = 20

// A Fault is one thing wrong with a manifest.
type Fault struct {
	// Line counts from 1, and is 0 for a fault of the whole file.
	Line int
	// Field is a path such as spec.agents[3].name, or empty.
	Field   string
	Message string
}

// An Error lists the faults of a file. It prints them a line each, as FILE:LINE: FIELD: MESSAGE.
type Error struct {
	File   string
	Faults []Fault
}

func (e *Error) Error() string {
	var lines []string
	for _, f := range e.Faults[:min(len(e.Faults), shownFaults)] {
		where := e.File
		if f.Line > 0 {
			where += ":" + strconv.Itoa(f.Line)
		}
		if f.Field != "" {
			where += ": " + f.Field
		}
		lines = append(lines, where+": "+f.Message)
	}
	if len(e.Faults) > shownFaults {
		lines = append(lines, fmt.Sprintf("%s: and at least %d more", e.File, len(e.Faults)-shownFaults))
	}
	return strings.Join(lines, "\n")
}

// Explain turns faults in doc.Network into an *Error that gives their lines. It returns nil for none.
func (doc *Document) Explain(errs field.ErrorList) error {
	if len(errs) == 0 {
		return nil
	}
	faults := make([]Fault, len(errs))
	for i, err := range errs {
		faults[i] = Fault{Line: lineOf(doc.root, err.Field), Field: err.Field, Message: message(err)}
	}
	slices.SortStableFunc(faults, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	return &Error{File: doc.file, Faults: faults}
}

// message words a fault as the API server would, but with a long value cut short.
func message(err *field.Error) string {
	short := *err
	if text, ok := err.BadValue.(string); ok {
		short.BadValue = clip(text)
	}
	return short.ErrorBody()
}

func quote(text string) string { return strconv.Quote(clip(text)) }

func clip(text string) string {
	const longest = 120
	if len(text) <= longest {
		return text
	}
	return strings.ToValidUTF8(text[:longest], "") + "…"
}
