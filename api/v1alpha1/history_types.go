package v1alpha1

import "k8s.io/apimachinery/pkg/util/validation/field"

// History is a file of charging records that spans a week or more, of any date.
type History struct {
	// Path is absolute, or relative to the manifest's folder. With configMap it is a key of that ConfigMap.
	// +kubebuilder:validation:MinLength=1
	Path string `json:"path"`
	// ConfigMap names a ConfigMap in the GameNetwork's namespace that holds the file.
	// +optional
	ConfigMap string `json:"configMap,omitempty"`
}

// FileUse is a place in a spec that names a file.
//
// +kubebuilder:object:generate=false
type FileUse struct {
	// Name is a DNS label for the file's purpose.
	Name string
	At   *field.Path
	// Path and ConfigMap point into the spec.
	Path, ConfigMap *string
}

// Files lists the places that name a file.
func (s *GameNetworkSpec) Files() []FileUse {
	var uses []FileUse
	for i, signal := range s.Signals {
		if f := signal.File; f != nil {
			uses = append(uses, FileUse{signal.Name, specPath.Child("signals").Index(i).Child("file"), &f.Path, &f.ConfigMap})
		}
	}
	if s.Charging != nil && s.Charging.History != nil {
		h := s.Charging.History
		uses = append(uses, FileUse{"charging-history", specPath.Child("charging", "history"), &h.Path, &h.ConfigMap})
	}
	return uses
}
