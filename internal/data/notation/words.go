// Package notation reads numbers, times and units as people and publishers write them. Where one
// cell cannot say what it means, as with 1.234 or 03/04/2024, it keeps both readings for the
// caller to settle on the evidence of a whole column. It does no I/O.
package notation

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Words splits a title into lower-case words, at punctuation and at changes of case: "HourUTC" and
// "hour_utc" give the same two. A currency sign is a word, and a slash is the word "per".
func Words(title string) []string {
	var words []string
	var word []rune
	flush := func() {
		if len(word) > 0 {
			words, word = append(words, strings.ToLower(string(word))), word[:0]
		}
	}
	runes := []rune(plain(title))
	for i, r := range runes {
		switch {
		case r == '/':
			flush()
			words = append(words, "per")
		case unicode.Is(unicode.Sc, r):
			flush()
			words = append(words, string(r))
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			flush()
		default:
			if len(word) > 0 && startsWord(word, runes[i:]) {
				flush()
			}
			word = append(word, r)
		}
	}
	flush()
	return words
}

// startsWord reports whether rest begins a new word in camel case. The W of kW and MWh does not.
func startsWord(word, rest []rune) bool {
	last := word[len(word)-1]
	switch {
	case !unicode.IsUpper(rest[0]):
		return false
	case rest[0] == 'W' && len(word) == 1:
		return false
	case unicode.IsLower(last):
		return true
	}
	return unicode.IsUpper(last) && last != 'W' && len(rest) > 1 && unicode.IsLower(rest[1])
}

// Mentions reports whether a title has one of the words.
func Mentions(title string, words ...string) bool {
	return slices.ContainsFunc(Words(title), func(w string) bool { return slices.Contains(words, w) })
}

// HasPhrase is Mentions, but up to three words in a row count as one too: "Plug in" has the phrase plugin.
func HasPhrase(title string, phrases ...string) bool {
	words := Words(title)
	for i := range words {
		for n := 1; n <= 3 && i+n <= len(words); n++ {
			if slices.Contains(phrases, strings.Join(words[i:i+n], "")) {
				return true
			}
		}
	}
	return false
}

// Key reduces a name to what survives retyping: its letters and digits, in lower case.
func Key(name string) string { return strings.Join(Words(name), "") }

var plainLetters = strings.NewReplacer("ß", "ss", "æ", "ae", "ø", "o", "ł", "l", "đ", "d")

// Label spells a name as a manifest would: "Bay 1" is bay-1, and "Süd" is sud.
func Label(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(plainLetters.Replace(strings.ToLower(name))))
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "-")
}

var dashes = strings.NewReplacer("−", "-", "–", "-", "—", "-", "‐", "-", "’", "'")

// plain turns full-width characters, fixed spaces and typographic dashes into ordinary ones.
func plain(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return dashes.Replace(norm.NFKC.String(text))
		}
	}
	return text
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
