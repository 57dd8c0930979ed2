package render

import (
	"encoding/json"
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
)

const (
	// MaxStoredBytes is the largest request that etcd takes by default.
	MaxStoredBytes = 1536 << 10
	// reservedBytes is for the API server's own metadata, and a status with its longest messages and lists.
	reservedBytes = 24 << 10
	// addressBytes is for a charger's entry in the status, with its managed fields, but without its agent's name and its identity.
	addressBytes = 160
)

// checkSizes refuses what the API server would.
func checkSizes(gn *v1alpha1.GameNetwork, configMaps []corev1.ConfigMap) error {
	for i := range configMaps {
		size := 0
		for _, text := range configMaps[i].Data {
			size += len(text)
		}
		for _, data := range configMaps[i].BinaryData {
			size += len(data)
		}
		if size > corev1.MaxSecretSize {
			return fmt.Errorf("the ConfigMap %q holds %d KiB, and may hold %d; name a local file instead, which is split to fit", configMaps[i].Name, size>>10, corev1.MaxSecretSize>>10)
		}
	}
	size, err := StoredBytes(gn)
	if size > MaxStoredBytes {
		return fmt.Errorf("%q would take %d KiB with its managed fields and its status, and a cluster stores at most %d; move samples into files, or split the network",
			gn.Name, (size+1023)>>10, MaxStoredBytes>>10)
	}
	return err
}

// StoredBytes is about what a network takes in etcd after a server-side apply, and no less. The API server stores
// the name of every field a second time, to note who manages it. That nearly doubles a network of many small agents.
func StoredBytes(gn *v1alpha1.GameNetwork) (int, error) {
	data, err := json.Marshal(gn)
	if err != nil {
		return 0, err
	}
	var tree any
	if err := json.Unmarshal(data, &tree); err != nil {
		return 0, err
	}
	size := len(data) + managedBytes(tree) + reservedBytes
	for i := range gn.Spec.Agents {
		if agent := &gn.Spec.Agents[i]; agent.Charger != nil && agent.Charger.Device != nil && agent.Charger.Device.OCPP != nil {
			size += addressBytes + 3*len(agent.Name) + len(agent.Charger.Device.OCPP.Identity)
		}
	}
	return size, nil
}

// managedBytes is the size of a decoded JSON value in the notation of managed fields.
func managedBytes(value any) int {
	size := 0
	switch value := value.(type) {
	case map[string]any:
		for key, child := range value {
			size += len(`"f:":,`) + len(key) + managedBytes(child)
		}
	case []any:
		// The CRD keys its lists of named items by name. Any other list counts as one field.
		for _, item := range value {
			fields, _ := item.(map[string]any)
			if name, named := fields["name"].(string); named {
				size += len(`"k:{\"name\":\"\"}":".":{},,`) + len(name) + managedBytes(item)
			}
		}
	}
	// The last entry has no comma.
	return len("{}") + max(size-1, 0)
}
