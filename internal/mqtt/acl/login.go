package acl

import (
	"cmp"
	"crypto/rand"
	"regexp"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/pkg/protocol"
)

// NewLogin returns a name for the certificates of a member's new key: its identity, a tilde and a random tag.
func NewLogin(id protocol.Identity) string {
	return string(id) + "~" + strings.ToLower(rand.Text()[:12])
}

var loginTag = regexp.MustCompile(`^(~[a-z2-7]{12})?$`)

// IsLoginOf reports whether a name is from NewLogin, or is the identity itself, as in the certificates of release 70f1837.
func IsLoginOf(name string, id protocol.Identity) bool {
	tag, found := strings.CutPrefix(name, string(id))
	return found && loginTag.MatchString(tag)
}

const (
	// departedKey is the entry of Grants that KeepDeparted keeps. It is no network's prefix.
	departedKey = "departed"
	// departedFor is enough for an agent to hear that it is removed, and for its retained messages to be cleared.
	// Mosquitto hides those whose sender may no longer write them.
	departedFor = 10 * time.Minute
)

// KeepDeparted lets the logins that have left since before keep what all members may do, for a while or until their name is taken again.
func (all Grants) KeepDeparted(before Grants, now time.Time) {
	delete(all, departedKey)
	present := map[protocol.Identity]bool{}
	for _, grant := range all.sorted() {
		present[grant.Identity] = true
	}
	for _, grant := range before.sorted() {
		if grant.DepartedAt.IsZero() {
			grant = Grant{Identity: grant.Identity, Login: grant.Login, DepartedAt: now.UTC().Truncate(time.Second)}
		}
		if grant.Login != "" && !present[grant.Identity] && now.Sub(grant.DepartedAt) < departedFor {
			all[departedKey] = append(all[departedKey], grant)
		}
	}
	slices.SortFunc(all[departedKey], func(a, b Grant) int { return cmp.Compare(a.Identity, b.Identity) })
}
