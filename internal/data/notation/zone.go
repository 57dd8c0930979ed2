package notation

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

const hour = 3600

// abbreviations have one meaning among the publishers of energy data; unclearAbbreviations have several.
var (
	abbreviations = map[string]int32{
		"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": hour, "BST": hour,
		"CET": hour, "MEZ": hour, "CEST": 2 * hour, "MESZ": 2 * hour, "EET": 2 * hour, "EEST": 3 * hour,
		"EST": -5 * hour, "EDT": -4 * hour, "CDT": -5 * hour, "MST": -7 * hour, "MDT": -6 * hour, "PST": -8 * hour, "PDT": -7 * hour,
		"AWST": 8 * hour, "JST": 9 * hour, "KST": 9 * hour, "ACST": 9.5 * hour, "ACDT": 10.5 * hour,
		"AEST": 10 * hour, "AEDT": 11 * hour, "NZST": 12 * hour, "NZDT": 13 * hour,
	}
	unclearAbbreviations = []string{"CST", "IST", "AST"}
)

// regions are the clocks that a title means by an abbreviation, summer time included.
var regions = []struct {
	zone  string
	words []string
}{
	{"Europe/Brussels", []string{"cet", "cest", "mez", "mesz"}},
	{"Europe/Helsinki", []string{"eet", "eest"}},
	{"Europe/Lisbon", []string{"wet"}},
	{"Europe/London", []string{"bst"}},
	{"America/New_York", []string{"edt", "ept"}},
	{"America/Chicago", []string{"cdt", "cpt"}},
	{"America/Denver", []string{"mdt", "mpt"}},
	{"America/Los_Angeles", []string{"pdt", "ppt"}},
	{"Australia/Sydney", []string{"aedt"}},
	{"Pacific/Auckland", []string{"nzdt"}},
}

var (
	zoneName    = regexp.MustCompile(`(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|Etc|US)(?:/[A-Za-z0-9_+-]+)+`)
	namedOffset = regexp.MustCompile(`(?i)(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?`)
)

// FindZone returns the time zone that a title names, as in "HourUTC", "MTU (CET/CEST)" or "Time (UTC+10)".
func FindZone(title string) (*time.Location, bool) {
	title = plain(title)
	words := Words(title)
	name := zoneName.FindString(title)
	for _, region := range regions {
		if name == "" && slices.ContainsFunc(words, func(w string) bool { return slices.Contains(region.words, w) }) {
			name = region.zone
		}
	}
	if name == "" {
		name = strings.ReplaceAll(namedOffset.FindString(title), " ", "")
	}
	if zone, err := timeutil.LoadZone(name); err == nil {
		return zone, true
	}
	for _, w := range words {
		// A title in one case has no gap before its last word, as in HOURUTC.
		if w == "gmt" || strings.HasSuffix(w, "utc") {
			return time.UTC, true
		}
		if offset, ok := abbreviations[strings.ToUpper(w)]; ok && offset != 0 && w != "west" {
			return timeutil.Fixed(int(offset)), true
		}
	}
	return nil, false
}
