package protocol

import (
	"fmt"
	"regexp"
	"strings"
)

// TopicRoot begins every topic. The next level is the identity of the only client that may publish there.
const TopicRoot = "gamenet/v1"

// Network names one game among all those that share a broker.
type Network struct {
	// Cluster is empty unless several clusters share the broker.
	Cluster   string `json:"cluster,omitempty"`
	Namespace string `json:"namespace"`
	Name      string `json:"name"`
}

var label = regexp.MustCompile(`^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$`)

// CheckName reports whether name can be part of an Identity. It must be a DNS label, which has no
// underscore and nothing that means anything in a topic.
func CheckName(name string) error {
	if !label.MatchString(name) {
		return fmt.Errorf("%q is not a DNS label: at most 63 lower-case letters, digits and inner hyphens", name)
	}
	return nil
}

// Check reports whether all parts of the network's name pass CheckName.
func (n Network) Check() error {
	for _, part := range n.parts() {
		if err := CheckName(part); err != nil {
			return err
		}
	}
	return nil
}

func (n Network) parts() []string {
	if n.Cluster == "" {
		return []string{n.Namespace, n.Name}
	}
	return []string{n.Cluster, n.Namespace, n.Name}
}

// Identity returns the identity of an agent, whose name must pass CheckName.
func (n Network) Identity(agent string) Identity {
	return Identity(strings.Join(append(n.parts(), agent), "_"))
}

// Identity is [<cluster>_]<namespace>_<network>_<agent>. It is an agent's MQTT client id and the
// common name of its certificate, so one pattern in the broker's access rules confines every agent.
type Identity string

// Topic returns a topic that only this identity publishes.
func (id Identity) Topic(levels ...string) string {
	return TopicRoot + "/" + string(id) + "/" + strings.Join(levels, "/")
}

// EdgeTopic carries this agent's messages to one neighbour.
func (id Identity) EdgeTopic(to Identity) string { return id.Topic("edge", string(to)) }

// StatusTopic holds the agent's retained status, and its last will.
func (id Identity) StatusTopic() string { return id.Topic("status") }

// EchoTopic is the agent's edge to itself, on which it checks that the broker lets messages through.
func (id Identity) EchoTopic() string { return id.EdgeTopic(id) }
