// Package text makes text from outside safe to show, and finds the word that a user probably meant.
package text

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable spells out whatever a terminal or a browser would act on instead of showing: escapes, line
// breaks, and marks that turn the direction of writing.
func Printable(s string) string {
	var out strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// Lines is Printable for each line, less any spaces at its end.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for k, line := range lines {
		lines[k] = Printable(strings.TrimRight(line, " "))
	}
	return strings.Join(lines, "\n")
}

// Clip cuts s to at most width characters, of which the last then says so.
func Clip(s string, width int) string {
	if runes := []rune(s); len(runes) > width {
		return string(runes[:max(0, width-1)]) + "…"
	}
	return s
}
