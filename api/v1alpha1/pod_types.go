package v1alpha1

import (
	"cmp"
	"maps"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// PodSettings say how agents run in a cluster. The command line ignores them.
type PodSettings struct {
	// NodeSelector keeps pods on nodes with these labels. An agent's labels add to the network's.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`
	// Tolerations let pods onto tainted nodes.
	// +optional
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`
	// Affinity is as in a pod. The CRD leaves its many fields out, and gamenet checks their names.
	// +kubebuilder:validation:Schemaless
	// +kubebuilder:validation:Type=object
	// +kubebuilder:pruning:PreserveUnknownFields
	// +optional
	Affinity *corev1.Affinity `json:"affinity,omitempty"`
	// Labels go on the pods. An agent's add to the network's.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`
	// Annotations go on the pods. An agent's add to the network's.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
	// Resources are the agent's requests and limits. The default is the chart's agents.resources.
	// +optional
	Resources *corev1.ResourceRequirements `json:"resources,omitempty"`
	// PriorityClassName names a PriorityClass.
	// +optional
	PriorityClassName string `json:"priorityClassName,omitempty"`
	// ImagePullSecrets name Secrets in the network's namespace. The default is the chart's agents.imagePullSecrets.
	// +optional
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets,omitempty"`
	// State is the volume in which an agent keeps what it has learnt.
	// +optional
	State *StateVolume `json:"state,omitempty"`
	// HostDevices are character devices of the node, such as /dev/ttyUSB0. They
	// make the pod privileged, so the chart's agents.allowHostDevices must be set.
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:Pattern=`^/dev/.+`
	// +optional
	HostDevices []string `json:"hostDevices,omitempty"`
}

// StateKind says how long an agent's state lasts.
// +kubebuilder:validation:Enum=Ephemeral;Persistent
type StateKind string

// Ephemeral state goes with the pod, and Persistent state has a PersistentVolumeClaim.
const (
	StateEphemeral  StateKind = "Ephemeral"
	StatePersistent StateKind = "Persistent"
)

// StateRetention says whether a claim outlives its agent.
// +kubebuilder:validation:Enum=Retain;Delete
type StateRetention string

// A claim with StateRetain stays, and an agent of the same name takes it up again.
const (
	StateRetain StateRetention = "Retain"
	StateDelete StateRetention = "Delete"
)

// StateVolume is where an agent keeps its state.
type StateVolume struct {
	// Kind is Persistent by default for a live site, and wherever another field here is set. Otherwise it is Ephemeral.
	// +optional
	Kind StateKind `json:"kind,omitempty"`
	// StorageClassName is the class of a new claim. The default is the cluster's.
	// +optional
	StorageClassName *string `json:"storageClassName,omitempty"`
	// Size is the size of a new claim. The default is 128Mi.
	// +optional
	Size *resource.Quantity `json:"size,omitempty"`
	// ClaimName names a claim of your own, which outlives the network. Each agent takes a folder in it.
	// +optional
	ClaimName string `json:"claimName,omitempty"`
	// WhenDeleted says what becomes of an agent's claim when the agent or its network is deleted.
	// The default is Retain on a live site, whose claims may hold records that the server has yet to get, and otherwise Delete.
	// +optional
	WhenDeleted StateRetention `json:"whenDeleted,omitempty"`
}

// SecretRef names one value in a Secret of the network's namespace.
type SecretRef struct {
	// Name is the Secret's name.
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name"`
	// Key is the key in its data.
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key"`
}

// PodOf returns the network's pod settings, with each field that the agent sets taking their place.
func (s *GameNetworkSpec) PodOf(agent *Agent) PodSettings {
	pod := *cmp.Or(s.Pod, &PodSettings{}).DeepCopy()
	own := cmp.Or(agent.Pod, &PodSettings{}).DeepCopy()
	pod.NodeSelector = addTo(pod.NodeSelector, own.NodeSelector)
	pod.Labels = addTo(pod.Labels, own.Labels)
	pod.Annotations = addTo(pod.Annotations, own.Annotations)
	pod.Affinity = cmp.Or(own.Affinity, pod.Affinity)
	pod.Resources = cmp.Or(own.Resources, pod.Resources)
	pod.PriorityClassName = cmp.Or(own.PriorityClassName, pod.PriorityClassName)
	pod.Tolerations = orList(own.Tolerations, pod.Tolerations)
	pod.ImagePullSecrets = orList(own.ImagePullSecrets, pod.ImagePullSecrets)
	pod.HostDevices = orList(own.HostDevices, pod.HostDevices)

	pod.State = cmp.Or(own.State, pod.State, &StateVolume{})
	live := s.Charging != nil && s.Charging.Live()
	if live || *pod.State != (StateVolume{}) {
		pod.State.Kind = cmp.Or(pod.State.Kind, StatePersistent)
	}
	pod.State.Kind = cmp.Or(pod.State.Kind, StateEphemeral)
	if live {
		pod.State.WhenDeleted = cmp.Or(pod.State.WhenDeleted, StateRetain)
	}
	return pod
}

func addTo(inherited, own map[string]string) map[string]string {
	if inherited == nil {
		return own
	}
	maps.Copy(inherited, own)
	return inherited
}

func orList[T any](own, inherited []T) []T {
	if len(own) > 0 {
		return own
	}
	return inherited
}
