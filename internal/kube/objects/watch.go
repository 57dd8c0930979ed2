package objects

import (
	"encoding/json"
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/internal/base/fileset"
)

// WatchName is the name of the ConfigMap through which `gamenet watch` asks the operator for a network's statuses.
// That way a viewer needs no route to the broker and no certificate, and nothing is written while nobody looks.
func WatchName(network string) string { return network + "-gamenet-watch" }

// A viewer puts a new value into AskedAnnotation. The operator copies it to AnsweredAnnotation with its answer.
const (
	AskedAnnotation    = "gamenet.dev/asked"
	AnsweredAnnotation = "gamenet.dev/answered"
)

const watchKey = "answer.v1.json.gz"

// A WatchAnswer is what the operator has last heard.
type WatchAnswer struct {
	// Statuses are as each agent published it, or empty.
	Statuses map[string]string `json:"statuses,omitempty"`
	// Trouble says why there are none.
	Trouble string `json:"trouble,omitempty"`
}

// Put stores the answer, or else that it is too large.
func (a WatchAnswer) Put(configMap *corev1.ConfigMap) {
	data, _ := json.Marshal(a) // strings cannot fail
	configMap.BinaryData = map[string][]byte{watchKey: fileset.Zip(data)}
	if len(configMap.BinaryData[watchKey]) > corev1.MaxSecretSize-len(watchKey) {
		WatchAnswer{Trouble: "the statuses do not fit a ConfigMap; give -f and --broker"}.Put(configMap)
	}
}

// ReadWatchAnswer reverses Put. It also returns the stored size.
func ReadWatchAnswer(configMap *corev1.ConfigMap) (a WatchAnswer, bytes int, err error) {
	data, err := fileset.Unzip(configMap.BinaryData[watchKey])
	if err == nil {
		err = json.Unmarshal(data, &a)
	}
	if err != nil {
		return a, 0, fmt.Errorf("the ConfigMap %q holds no answer that this program reads: %w", configMap.Name, err)
	}
	return a, len(configMap.BinaryData[watchKey]), nil
}
