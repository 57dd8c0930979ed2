package objects

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/status"
)

// ResultName is the name of the ConfigMap that holds a network's last result.
func ResultName(network string) string { return network + "-gamenet-result" }

const (
	resultKey            = "statuses.v1.json.gz"
	generationAnnotation = "gamenet.dev/generation"
)

// ErrOldResult is the error for the result of another generation.
var ErrOldResult = errors.New("the result is that of an earlier spec")

// PutResult stores the answers in the statuses of one generation's agents.
func PutResult(configMap *corev1.ConfigMap, generation int64, statuses []status.Status) error {
	// The rest of a status changes while the answer does not.
	answers := make([]status.Status, len(statuses))
	for i := range statuses {
		s := &statuses[i]
		answers[i] = status.Status{
			Version: s.Version, Agent: s.Agent, Hash: s.Hash, State: s.State,
			Round: s.Round, Residual: s.Residual, Decision: s.Decision, Multipliers: s.Multipliers,
			Conditions: slices.DeleteFunc(slices.Clone(s.Conditions), func(c status.Condition) bool { return c.Type != status.GradientNotFinite }),
		}
	}
	data, err := json.Marshal(answers)
	metav1.SetMetaDataAnnotation(&configMap.ObjectMeta, generationAnnotation, strconv.FormatInt(generation, 10))
	configMap.BinaryData = map[string][]byte{resultKey: fileset.Zip(data)}
	return err
}

// Result reverses PutResult.
func Result(configMap *corev1.ConfigMap, generation int64) (statuses []status.Status, err error) {
	if configMap.Annotations[generationAnnotation] != strconv.FormatInt(generation, 10) {
		return nil, ErrOldResult
	}
	data, err := fileset.Unzip(configMap.BinaryData[resultKey])
	if err == nil {
		err = json.Unmarshal(data, &statuses)
	}
	if err != nil {
		return nil, fmt.Errorf("the ConfigMap %q holds no result: %w", configMap.Name, err)
	}
	return statuses, nil
}
