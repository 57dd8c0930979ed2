package v1alpha1

import (
	"maps"
	gopath "path"
	"slices"
	"strings"

	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metavalidation "k8s.io/apimachinery/pkg/apis/meta/v1/validation"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

const maxHostDevices = 16

func (c *checker) pods() {
	c.pod(specPath.Child("pod"), c.spec.Pod)
	for i, agent := range c.spec.Agents {
		at := agentsPath.Index(i).Child("pod")
		if agent.External && agent.Pod != nil {
			c.add(field.Forbidden(at, named("agent", agent.Name)+" is external, and has no pod"))
			continue
		}
		c.pod(at, agent.Pod)
	}
}

func (c *checker) pod(path *field.Path, pod *PodSettings) {
	if pod == nil {
		return
	}
	for _, err := range metavalidation.ValidateLabels(pod.NodeSelector, path.Child("nodeSelector")) {
		c.add(err)
	}
	c.podMetadata(path, pod)
	if r := pod.Resources; r != nil {
		for _, name := range slices.Sorted(maps.Keys(r.Limits)) {
			if request, limit := r.Requests[name], r.Limits[name]; request.Cmp(limit) > 0 {
				c.invalid(path.Child("resources", "requests").Key(string(name)), request.String(), "is above its limit, %s", &limit)
			}
		}
	}
	c.count(path.Child("hostDevices"), len(pod.HostDevices), 0, maxHostDevices)
	for i, device := range pod.HostDevices {
		if !strings.HasPrefix(device, "/dev/") || gopath.Clean(device) != device {
			c.invalid(path.Child("hostDevices").Index(i), device, "must be a plain path below /dev")
		}
	}
	if pod.State != nil {
		c.state(path.Child("state"), pod.State)
	}
}

func (c *checker) podMetadata(path *field.Path, pod *PodSettings) {
	labels, annotations := path.Child("labels"), path.Child("annotations")
	for _, err := range slices.Concat(metavalidation.ValidateLabels(pod.Labels, labels), apivalidation.ValidateAnnotations(pod.Annotations, annotations)) {
		c.add(err)
	}
	refuseOwn := func(at *field.Path, entries map[string]string, own ...string) {
		for _, key := range slices.Sorted(maps.Keys(entries)) {
			if strings.HasPrefix(key, GroupVersion.Group+"/") || slices.Contains(own, key) {
				c.add(field.Forbidden(at.Key(key), "the operator sets this one"))
			}
		}
	}
	refuseOwn(labels, pod.Labels, "app.kubernetes.io/name", "app.kubernetes.io/component")
	refuseOwn(annotations, pod.Annotations)
}

func (c *checker) state(path *field.Path, s *StateVolume) {
	if s.Kind != "" {
		oneOf(c, path.Child("kind"), s.Kind, StateEphemeral, StatePersistent)
	}
	if s.WhenDeleted != "" {
		oneOf(c, path.Child("whenDeleted"), s.WhenDeleted, StateRetain, StateDelete)
	}
	newClaim := s.Size != nil || s.StorageClassName != nil
	switch {
	case s.Kind == StateEphemeral && (newClaim || s.ClaimName != ""):
		c.invalid(path.Child("kind"), string(s.Kind), "has no claim, so it takes no other field")
	case s.ClaimName != "" && newClaim:
		c.invalid(path.Child("claimName"), s.ClaimName, "exists already, so it takes no size or storageClassName")
	case s.Size != nil && s.Size.Sign() <= 0:
		c.invalid(path.Child("size"), s.Size.String(), "%s", positive.must)
	}
}

// secretRef checks a reference that may be absent. Both of its parts become file names.
func (c *checker) secretRef(path *field.Path, ref *SecretRef) {
	if ref == nil {
		return
	}
	if len(validation.IsDNS1123Subdomain(ref.Name)) > 0 {
		c.invalid(path.Child("name"), ref.Name, "must be the name of a Secret: lower-case letters, digits, '-' and '.'")
	}
	if len(validation.IsConfigMapKey(ref.Key)) > 0 {
		c.invalid(path.Child("key"), ref.Key, "must be a key of a Secret: letters, digits, '-', '_' and '.'")
	}
}
