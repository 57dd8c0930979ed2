package operator

import (
	"context"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt/acl"
)

// A blockedError says why a spec cannot be sent to the agents. They keep their present configs.
type blockedError struct {
	reason, message string
}

// The reasons for a blockedError. Only an invalid spec needs an edit; the others can pass by themselves.
const (
	reasonInvalidSpec      = "InvalidSpec"
	reasonMissingReference = "MissingReference"
	reasonAwaitingBroker   = "AwaitingBroker"
	reasonNoCredentials    = "NoCredentials"
	reasonNameTaken        = "NameTaken"
	reasonApplyFailed      = "ApplyFailed"
)

func (h *blockedError) Error() string { return h.message }

func invalidSpec(errs ...*field.Error) *blockedError {
	const shown = 5
	var lines []string
	for _, err := range errs[:min(len(errs), shown)] {
		lines = append(lines, truncate(err.Error()))
	}
	if len(errs) > shown {
		lines = append(lines, fmt.Sprintf("and %d more", len(errs)-shown))
	}
	return &blockedError{reasonInvalidSpec, strings.Join(lines, "; ")}
}

// A compiledSpec is one generation of a network, with the config of each agent.
type compiledSpec struct {
	generation int64
	// configMaps holds the resource version of each one that was asked for, or "" if it was absent.
	configMaps map[string]string
	blocked    *blockedError
	faults     field.ErrorList

	// network is defaulted.
	network *v1alpha1.GameNetwork
	hash    config.Hash
	// agents are in the order of the spec, and members adds the clients.
	agents  []*member
	members map[string]*member
}

// A member is an agent or a client.
type member struct {
	name    string
	configs configForms
	secrets []provision.SecretID
	grant   acl.Grant
	// password is a client's own.
	password *v1alpha1.SecretRef

	// pod is nil for a client and an external agent.
	pod   *v1alpha1.PodSettings
	image string
	// ocpp is nil unless a charger connects.
	ocpp *config.OCPP
	// twinIsHarmless is true unless two processes of the agent could both steer its device.
	twinIsHarmless bool
	// behindGateway is set for a pod whose charger is at the site's port.
	behindGateway bool
}

// ocppPort is 0 unless a charger connects.
func (m *member) ocppPort() int32 {
	if m.ocpp == nil {
		return 0
	}
	return int32(m.ocpp.Port)
}

// isCurrent reports whether the spec and its ConfigMaps are still those that p was compiled from.
func (r *reconciler) isCurrent(ctx context.Context, p *compiledSpec, gn *v1alpha1.GameNetwork) bool {
	if p == nil || p.generation != gn.Generation {
		return false
	}
	for name, version := range p.configMaps {
		now := metadataOf(configMapKind)
		if r.knownAbsent(ctx, gn.Namespace, name, now) != (version == "") || now.ResourceVersion != version {
			return false
		}
	}
	return true
}

// compileSpec returns an error only if the API server fails. A fault in the spec goes into the field blocked.
func (r *reconciler) compileSpec(ctx context.Context, gn *v1alpha1.GameNetwork) (*compiledSpec, error) {
	p := &compiledSpec{generation: gn.Generation, configMaps: map[string]string{}, network: gn.DeepCopy()}
	p.network.Default()
	var failed error
	find := objects.ConfigMaps(func(name string) (*corev1.ConfigMap, error) {
		configMap := new(corev1.ConfigMap)
		err := r.direct.Get(ctx, types.NamespacedName{Namespace: gn.Namespace, Name: name}, configMap)
		p.configMaps[name] = configMap.ResourceVersion
		if apierrors.IsNotFound(err) {
			p.blocked = &blockedError{reasonMissingReference, fmt.Sprintf("the ConfigMap %q does not exist", name)}
		} else if err != nil {
			failed = err
		}
		return configMap, err
	})
	loader := signals.Loader{ConfigMap: func(name, key string) ([]byte, error) {
		content, err := find.ReadFile(name, key)
		if errors.Is(err, objects.ErrMixedParts) || errors.Is(err, objects.ErrNoKey) {
			p.blocked = &blockedError{reasonMissingReference, err.Error()}
		}
		return content, err
	}}
	configs, errs := compile.Network(gn, compile.Options{Cluster: r.settings.ClusterName, Signals: loader})
	if len(errs) == 0 {
		errs = r.addMembers(p, configs)
	}
	if len(errs) > 0 && p.blocked == nil {
		p.blocked = invalidSpec(errs...)
	}
	p.faults = errs
	return p, failed
}

func (r *reconciler) addMembers(p *compiledSpec, configs []config.Agent) (errs field.ErrorList) {
	spec := &p.network.Spec
	p.hash, p.members = configs[0].Hash, map[string]*member{}
	for i := range configs {
		agent, path := &spec.Agents[i], field.NewPath("spec", "agents").Index(i)
		m := agentMember(&configs[i])
		var err error
		m.configs, err = newConfigForms(&configs[i])
		if err != nil {
			errs = append(errs, field.Invalid(path, agent.Name, err.Error()))
		}
		if !agent.External {
			m.pod, m.image = new(spec.PodOf(agent)), r.settings.Agents.Image
			m.behindGateway = m.ocpp != nil && spec.Charging.SharesPort(agent.Charger.Device.OCPP)
			if spec.Custom != nil {
				m.image = spec.Custom.Image
			}
			if len(m.pod.HostDevices) > 0 && !r.settings.Agents.AllowHostDevices {
				errs = append(errs, field.Forbidden(path.Child("pod", "hostDevices"), "they need the chart's value agents.allowHostDevices"))
			}
		}
		p.agents, p.members[m.name] = append(p.agents, m), m
	}
	for i := range spec.Clients {
		m, faults := clientMember(spec, i, configs)
		p.members[m.name], errs = m, append(errs, faults...)
	}
	return errs
}
