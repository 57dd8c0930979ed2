// Package objects names the objects that the operator keeps for a GameNetwork,
// so that the command line can find them.
package objects

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
)

// The labels of those objects. MemberLabel names an agent or a client.
const (
	NetworkLabel = "gamenet.dev/network"
	MemberLabel  = "gamenet.dev/member"
)

// BrokersAnnotation on a member's Secret lists the broker's addresses outside the cluster, joined by commas.
const BrokersAnnotation = "gamenet.dev/outside-brokers"

// FieldOwner is the name under which the operator writes.
const FieldOwner = "gamenet-operator"

// ErrNameTaken is the error for someone else's object that has the name of one of the operator's.
var ErrNameTaken = errors.New("is not gamenet's, and is left alone; delete or rename it")

// ExtraBrokersAnnotation does the same for the brokers after the first, where there are several.
const ExtraBrokersAnnotation = "gamenet.dev/outside-extra-brokers"

// MemberName is the name of a member's Secret, and of an agent's StatefulSet, Service and claim.
// It is short enough for a StatefulSet, and its hash tells a-b and c from a and b-c.
func MemberName(network, member string) string {
	const longest = 43
	stem := network + "-" + member
	// A Service's name begins with a letter.
	if stem[0] < 'a' {
		stem = "n" + stem
	}
	stem = strings.TrimRight(stem[:min(len(stem), longest)], "-")
	return fmt.Sprintf("%s-%.4x", stem, sha256.Sum256([]byte(network+"/"+member)))
}

// ClaimName is the name of the claim that an agent has after so many moves to another node.
func ClaimName(network, member string, moves int) string {
	if moves == 0 {
		return MemberName(network, member)
	}
	return fmt.Sprint(MemberName(network, member), "-", moves)
}
