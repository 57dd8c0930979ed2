package auth

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameLength = 100

// CheckName refuses a name that would not stay one line in a page or in the log. what says whose it is.
func CheckName(what, name string) error {
	if n := utf8.RuneCountInString(name); n == 0 || n > maxNameLength || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("the %s must be one line of 1 to %d characters", what, maxNameLength)
	}
	return nil
}
