package v1alpha1

import "k8s.io/apimachinery/pkg/util/validation/field"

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
