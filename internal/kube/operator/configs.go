package operator

import (
	"encoding/json"
	"errors"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
)

// maxBundleBytes leaves room in a Secret for the credentials.
const maxBundleBytes = corev1.MaxSecretSize - 64<<10

// configForms is an agent's config in each version that its program may read. It is empty for a client.
type configForms struct {
	current        []byte
	currentVersion int
	// version1 is made only when it is asked for, as it lists the whole site.
	version1 func() ([]byte, error)
}

func newConfigForms(cfg *config.Agent) (configForms, error) {
	current, err := fitting(cfg.Marshal())
	version1 := sync.OnceValues(func() ([]byte, error) { return fitting(cfg.MarshalVersion1()) })
	return configForms{current, versionOf(current), version1}, err
}

func fitting(data []byte, err error) ([]byte, error) {
	if len(data) > maxBundleBytes && len(fileset.Zip(data)) > maxBundleBytes {
		return nil, errors.New("its config does not fit a Secret, even compressed; give it less history")
	}
	return data, err
}

// versionOf returns 0 for anything but a config.
func versionOf(data []byte) int {
	var head struct {
		Version int `json:"version"`
	}
	if json.Unmarshal(data, &head) != nil {
		return 0
	}
	return head.Version
}

// readableBy returns the config for a program that reads up to this version.
func (f *configForms) readableBy(version int) ([]byte, error) {
	if f.currentVersion <= max(version, 1) {
		return f.current, nil
	}
	return f.version1()
}

// configFor picks the config for a member that reads up to a version, or 0 if that is not known, and whose Secret
// has held. It reports false where the member cannot read the spec, and must keep what it has.
func (m *member) configFor(version int, held []byte) (data []byte, ok bool) {
	switch {
	case version > 0:
	case len(held) > 0:
		// A broker that has restarted knows no status. That is no reason to change anything.
		version = versionOf(held)
	case m.pod != nil:
		version = m.configs.currentVersion
	}
	data, err := m.configs.readableBy(version)
	if err != nil && len(held) == 0 {
		// Without any config there is no bundle, and the agent could never say what it reads.
		return m.configs.current, true
	}
	return data, err == nil
}

// refusedVersion ends the last words of an agent of release 70f1837 that starts on a later config.
const refusedVersion = "and this agent reads version 1"

// versionReadBy returns the highest version of a config that an agent's program reads, or 0 if it has not shown it.
// The pod may be nil. One with an old image may fail before it has a status, or under that of the image before.
func versionReadBy(pod *corev1.Pod, statusPayload []byte) int {
	if pod != nil {
		for _, c := range pod.Status.ContainerStatuses {
			for _, ended := range []*corev1.ContainerStateTerminated{c.State.Terminated, c.LastTerminationState.Terminated} {
				if ended != nil && strings.Contains(ended.Message, refusedVersion) {
					return 1
				}
			}
		}
	}
	reported, err := status.Parse(statusPayload)
	if err != nil {
		return 0
	}
	return max(reported.ConfigVersion, 1)
}
