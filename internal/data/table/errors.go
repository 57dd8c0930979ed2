package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
)

// ErrNoRows reports a file that is sound, but holds no data.
var ErrNoRows = errors.New("there are no rows of data")

var (
	errXML          = errors.New("this is XML or a web page, not CSV, JSON or xlsx")
	errTooLarge     = fmt.Errorf("the file holds more than %d MiB, which is the limit", MaxBytes>>20)
	errTooManyRows  = fmt.Errorf("the file has more than %d rows, which is the limit", MaxRows)
	errTooManyCells = fmt.Errorf("the file has more than %d cells, which is the limit", MaxCells)
)

// Option is a setting of a reader, under its name in a manifest.
type Option string

// Flag returns the option as a command takes it: timeZone is --time-zone.
func (o Option) Flag() string { return "--" + strings.Join(notation.Words(string(o)), "-") }

// The options of this package.
const (
	OptionEncoding   Option = "encoding"
	OptionSeparator  Option = "separator"
	OptionDecimal    Option = "decimal"
	OptionSheet      Option = "sheet"
	OptionJSONPath   Option = "jsonPath"
	OptionHeaderLine Option = "headerLine"
	OptionWhere      Option = "where"
	OptionTimeZone   Option = "timeZone"
	OptionDateOrder  Option = "dateOrder"
)

// OptionError is a doubt or fault that an option settles. A command shows the option as its flag,
// and a manifest as its field.
type OptionError struct {
	Option Option
	// Or, if set, is an option that would settle it in another way.
	Or    Option
	Cause string
}

func (e *OptionError) Error() string {
	if e.Or != "" {
		return fmt.Sprintf("%s (option %s or %s)", e.Cause, e.Option, e.Or)
	}
	return fmt.Sprintf("%s (option %s)", e.Cause, e.Option)
}

// Guess returns the note on an inference that the file does not prove, with the flag that overrides it.
func Guess(option Option, format string, args ...any) string {
	return fmt.Sprintf(format, args...) + ". If that is wrong, settle it with " + option.Flag()
}

// Ask returns an *OptionError.
func Ask(option Option, format string, args ...any) error {
	return &OptionError{Option: option, Cause: fmt.Sprintf(format, args...)}
}

// Quote returns a file's text in a form that is short and safe to print.
func Quote(text string) string {
	const longest = 80
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "…"
	}
	return strconv.Quote(text)
}

// QuoteAll lists the first few of the texts.
func QuoteAll(texts []string) string {
	const shown = 20
	quoted := make([]string, min(len(texts), shown))
	for i := range quoted {
		quoted[i] = Quote(texts[i])
	}
	if len(texts) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(texts)-shown)
	}
	return strings.Join(quoted, ", ")
}
