// Package acl says who may read and write what at the broker, in the form of Mosquitto's files. It does no I/O.
package acl

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/pkg/protocol"
)

// Operator is the identity of a cluster's operator. It has fewer parts than any agent's.
func Operator(cluster string) protocol.Identity {
	return protocol.Identity(strings.TrimPrefix(cluster+"_operator", "_"))
}

// Sweeper is the operator's second identity, under which it clears retained messages.
func Sweeper(operator protocol.Identity) protocol.Identity { return operator + ".sweeper" }

// ParcelTopic holds an agent's retained parcel.
func ParcelTopic(operator, agent protocol.Identity) string {
	return operator.Topic("parcel", provision.Courier(string(agent)))
}

// ProbeTopic is one that the operator may read only under the rules with this fingerprint.
// Mosquitto says nothing when it has loaded new rules, so that is how the operator finds out.
func ProbeTopic(operator protocol.Identity, fingerprint string) string {
	return operator.Topic("rules", fingerprint)
}

// A Grant is what one client may do beyond what all may: publish below its own
// identity, and read its own edges and parcel.
type Grant struct {
	Identity protocol.Identity `json:"identity"`
	// Login is from NewLogin, and takes the place of the identity as the user name. Without it, any certificate in the identity's name will do.
	Login  string   `json:"login,omitempty"`
	Reads  []string `json:"reads,omitempty"`
	Writes []string `json:"writes,omitempty"`
	// PasswordHash is from HashPassword, for a client that may log in without a certificate.
	PasswordHash string `json:"passwordHash,omitempty"`
	// DepartedAt is set by KeepDeparted.
	DepartedAt time.Time `json:"departedAt,omitzero"`
}

// Grants are those of every network, by the prefix of its identities.
type Grants map[string][]Grant

// Prefix begins all the identities of a network, and no others in its cluster.
func Prefix(network protocol.Network) string { return string(network.Identity("")) }

// Check refuses grants that would reach into another network. Topics come from
// manifests, and whoever writes one need not be trusted with the others.
func (all Grants) Check(network protocol.Network, grants []Grant) error {
	prefix, taken := Prefix(network), map[string]bool{}
	for other, theirs := range all {
		for _, grant := range theirs {
			for _, topic := range slices.Concat(grant.Reads, grant.Writes) {
				taken[topic] = taken[topic] || other != prefix
			}
		}
	}
	for _, grant := range grants {
		for _, topic := range slices.Concat(grant.Reads, grant.Writes) {
			if err := checkTopic(topic, prefix, taken); err != nil {
				return fmt.Errorf("the topic %q of %q %w", topic, strings.TrimPrefix(string(grant.Identity), prefix), err)
			}
		}
	}
	return nil
}

func checkTopic(topic, prefix string, taken map[string]bool) error {
	// Mosquitto refuses its whole file over one topic that is too long or too deep.
	const mostBytes, mostLevels = 1000, 100
	own := strings.HasPrefix(topic, protocol.TopicRoot+"/"+prefix)
	if own {
		topic = strings.TrimSuffix(topic, "/#")
	}
	switch {
	case topic == "" || strings.ContainsFunc(topic, unicode.IsControl) || strings.TrimSpace(topic) != topic,
		len(topic) > mostBytes || strings.Count(topic, "/") > mostLevels:
		return errors.New("cannot stand in the broker's access rules")
	case strings.ContainsAny(topic, "+#"):
		return errors.New("has a wildcard")
	case own:
		return nil
	case strings.HasPrefix(topic, "gamenet/") || strings.HasPrefix(topic, "$"):
		return errors.New("belongs to another network, or to the broker")
	case taken[topic]:
		return errors.New("is in use by another network; give the device a topic of its own")
	}
	return nil
}

// Rules returns Mosquitto's acl_file, and its fingerprint. An agent that uses only
// its edges, and has its identity as its user name, needs no grant.
func (all Grants) Rules(operator protocol.Identity) (rules []byte, fingerprint string) {
	var out bytes.Buffer
	rule := func(words ...string) { out.WriteString(strings.Join(words, " ") + "\n") }
	const anyone, self = protocol.Identity("+"), protocol.Identity("%u")
	rule("pattern write", self.Topic("#"))
	rule("pattern read", anyone.EdgeTopic(self))
	rule("pattern read", operator.Topic("parcel", string(self)))
	allow := func(user string, grant Grant) {
		rule("\nuser", user)
		for _, topic := range grant.Reads {
			rule("topic read", topic)
		}
		for _, topic := range grant.Writes {
			rule("topic write", topic)
		}
	}
	// A user's own rules come before the patterns.
	deny := func(user string) {
		rule("\nuser", user)
		rule("topic deny #")
	}
	for _, grant := range all.sorted() {
		id := grant.Identity
		// A password has the identity as its user name.
		if grant.Login == "" || grant.PasswordHash != "" {
			allow(string(id), grant)
		} else {
			deny(string(id))
		}
		if grant.Login != "" {
			allow(grant.Login, grant)
			rule("topic write", id.Topic("#"))
			rule("topic read", anyone.EdgeTopic(id))
			allow(provision.Courier(grant.Login), Grant{Reads: []string{ParcelTopic(operator, id)}})
			deny(provision.Courier(string(id)))
		}
	}
	rule("\nuser", string(Sweeper(operator)))
	rule("topic readwrite", anyone.Topic("#"))
	rule("\nuser", string(operator))
	rule("topic read", anyone.StatusTopic())
	rule("topic read", operator.Topic("parcel", "+"))
	fingerprint = fmt.Sprintf("%.8x", sha256.Sum256(out.Bytes()))
	rule("topic read", ProbeTopic(operator, fingerprint))
	return out.Bytes(), fingerprint
}

func (all Grants) sorted() []Grant {
	var grants []Grant
	for _, prefix := range slices.Sorted(maps.Keys(all)) {
		grants = append(grants, all[prefix]...)
	}
	return grants
}
