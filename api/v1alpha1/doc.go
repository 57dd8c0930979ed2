// Package v1alpha1 defines the GameNetwork resource, with the defaults and the
// validation that the command line and the operator share.
//
// A number that must be given is a pointer, so that leaving it out is an error
// and zero stays a value. After Default and a clean Validate, every required or
// defaulted pointer is non-nil.
//
// +kubebuilder:object:generate=true
// +groupName=gamenet.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// Kind is the kind of a GameNetwork.
const Kind = "GameNetwork"

// GroupVersion is the API group and version of this package.
var GroupVersion = schema.GroupVersion{Group: "gamenet.dev", Version: "v1alpha1"}

// AddToScheme registers the types of this package.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &GameNetwork{}, &GameNetworkList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
