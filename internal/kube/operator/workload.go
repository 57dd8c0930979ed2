package operator

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
	"gamenet.dev/gamenet/internal/mqtt"
)

const (
	user       = 65532
	probesPort = 9464
	bundleDir  = "/etc/gamenet"
	stateDir   = "/var/lib/gamenet"

	// Ports in this range are node ports unless a cluster is set up otherwise.
	firstNodePort, lastNodePort = 30000, 32767
)

var defaultStateSize = resource.MustParse("128Mi")

func memberLabels(gn *v1alpha1.GameNetwork, name string) map[string]string {
	return map[string]string{objects.NetworkLabel: gn.Name, objects.MemberLabel: name}
}

func memberMeta(gn *v1alpha1.GameNetwork, name string) metav1.ObjectMeta {
	return ownedMeta(gn, objects.MemberName(gn.Name, name), memberLabels(gn, name))
}

func ownedMeta(gn *v1alpha1.GameNetwork, name string, labels map[string]string) metav1.ObjectMeta {
	labels["app.kubernetes.io/managed-by"] = "gamenet-operator"
	return metav1.ObjectMeta{
		Namespace: gn.Namespace, Name: name, Labels: labels,
		OwnerReferences: []metav1.OwnerReference{*metav1.NewControllerRef(gn, networkKind)},
	}
}

// agentLabels are those that all pods of a network's agents have.
func agentLabels(gn *v1alpha1.GameNetwork) map[string]string {
	return map[string]string{objects.NetworkLabel: gn.Name, "app.kubernetes.io/name": "gamenet", "app.kubernetes.io/component": "agent"}
}

func (m *member) ownsClaim() bool {
	return m.pod.State.Kind == v1alpha1.StatePersistent && m.pod.State.ClaimName == ""
}

func (m *member) probesPort() int32 {
	if m.ocppPort() == probesPort {
		return probesPort + 1
	}
	return probesPort
}

// statefulSet runs one agent. Unlike a Deployment it makes no second pod until the operator lets it,
// and unlike a bare pod it comes back while the operator is away. Nothing of the
// game is in it, so editing the game restarts no pod.
func statefulSet(gn *v1alpha1.GameNetwork, m *member, p placement, s *settings.Settings) *appsv1.StatefulSet {
	meta, template := memberMeta(gn, m.name), corev1.PodTemplateSpec{Spec: podSpec(gn, m, s, p.claimName(gn, m))}
	template.Labels, template.Annotations = merged(m.pod.Labels, merged(agentLabels(gn), memberLabels(gn, m.name))), merged(m.pod.Annotations, nil)
	if p.Moves > 0 {
		text, _ := json.Marshal(p) // numbers and strings cannot fail
		meta.Annotations, template.Annotations[movesAnnotation] = map[string]string{placementAnnotation: string(text)}, strconv.Itoa(p.Moves)
		c := &template.Spec.Containers[0]
		c.Env = append(c.Env, p.env()...)
	}
	template.Annotations[hashAnnotation] = hashOf(template)
	return &appsv1.StatefulSet{
		ObjectMeta: meta,
		Spec: appsv1.StatefulSetSpec{
			Replicas: new(int32(1)),
			Selector: &metav1.LabelSelector{MatchLabels: memberLabels(gn, m.name)},
			Template: template,
			// The operator replaces the pods of a network in turn.
			UpdateStrategy:       appsv1.StatefulSetUpdateStrategy{Type: appsv1.OnDeleteStatefulSetStrategyType},
			RevisionHistoryLimit: new(int32(0)),
			ServiceName:          objects.MemberName(gn.Name, m.name),
		},
	}
}

func podSpec(gn *v1alpha1.GameNetwork, m *member, s *settings.Settings, ownClaim string) corev1.PodSpec {
	name := objects.MemberName(gn.Name, m.name)
	state, stateMount := corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}, corev1.VolumeMount{Name: "state", MountPath: stateDir}
	if m.pod.State.Kind == v1alpha1.StatePersistent {
		state = corev1.VolumeSource{PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: cmp.Or(m.pod.State.ClaimName, ownClaim)}}
	}
	if m.pod.State.ClaimName != "" {
		stateMount.SubPath = name
	}
	spec := corev1.PodSpec{
		NodeSelector: m.pod.NodeSelector, Tolerations: m.tolerations(), PriorityClassName: m.pod.PriorityClassName,
		Affinity: m.pod.Affinity,
		TopologySpreadConstraints: []corev1.TopologySpreadConstraint{{
			MaxSkew: 1, TopologyKey: corev1.LabelHostname, WhenUnsatisfiable: corev1.ScheduleAnyway, LabelSelector: &metav1.LabelSelector{MatchLabels: agentLabels(gn)},
		}},
		ImagePullSecrets:              m.pod.ImagePullSecrets,
		AutomountServiceAccountToken:  new(false),
		EnableServiceLinks:            new(false),
		TerminationGracePeriodSeconds: new(int64(15)),
		SecurityContext: &corev1.PodSecurityContext{
			RunAsNonRoot: new(true), RunAsUser: new(int64(user)), RunAsGroup: new(int64(user)), FSGroup: new(int64(user)),
			SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
		},
		Containers: []corev1.Container{container(m, s, stateMount)},
		Volumes: []corev1.Volume{
			{Name: "bundle", VolumeSource: corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: name, DefaultMode: new(int32(0o440))}}},
			{Name: "state", VolumeSource: state},
			{Name: "tmp", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{Medium: corev1.StorageMediumMemory}}},
		},
	}
	if len(spec.ImagePullSecrets) == 0 {
		spec.ImagePullSecrets = s.Agents.ImagePullSecrets
	}
	addHostDevices(&spec, m.pod.HostDevices)
	return spec
}

func container(m *member, s *settings.Settings, state corev1.VolumeMount) corev1.Container {
	probe := func(path string, period int32) *corev1.Probe {
		get := &corev1.HTTPGetAction{Path: path, Port: intstr.FromString("probes")}
		return &corev1.Probe{ProbeHandler: corev1.ProbeHandler{HTTPGet: get}, PeriodSeconds: period, TimeoutSeconds: 5, FailureThreshold: 6}
	}
	port := m.probesPort()
	c := corev1.Container{
		Name: "agent", Image: m.image, ImagePullPolicy: s.Agents.ImagePullPolicy,
		Args:      []string{"--bundle=" + bundleDir, "--state-dir=" + stateDir, fmt.Sprintf("--listen=:%d", port)},
		Ports:     []corev1.ContainerPort{{Name: "probes", ContainerPort: port}},
		Resources: *cmp.Or(m.pod.Resources, &s.Agents.Resources),
		SecurityContext: &corev1.SecurityContext{
			AllowPrivilegeEscalation: new(false), ReadOnlyRootFilesystem: new(true),
			Capabilities: &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
		},
		LivenessProbe:            probe("/healthz", 20),
		ReadinessProbe:           probe("/readyz", 3),
		TerminationMessagePolicy: corev1.TerminationMessageFallbackToLogsOnError,
		VolumeMounts:             []corev1.VolumeMount{{Name: "bundle", MountPath: bundleDir, ReadOnly: true}, state, {Name: "tmp", MountPath: "/tmp"}},
	}
	if m.ocpp != nil && !m.behindGateway && s.NetworkPolicies {
		// The chart's policy lets chargers in by this name.
		c.Ports = append(c.Ports, corev1.ContainerPort{Name: "own-ocpp", ContainerPort: m.ocppPort()})
	}
	for _, url := range s.Broker.URLs {
		c.Args = append(c.Args, "--broker="+url)
	}
	if extra := s.Broker.ExtraURLs; len(extra) > 0 {
		c.Env = []corev1.EnvVar{{Name: mqtt.ExtraBrokersVariable, Value: strings.Join(extra, ",")}}
	}
	return c
}

// addHostDevices makes the pod privileged, which is the only way past the device cgroup without a device plugin.
func addHostDevices(spec *corev1.PodSpec, devices []string) {
	// Serial ports belong to this group on Debian and its kin.
	const dialout = 20
	c := &spec.Containers[0]
	for i, path := range devices {
		name := fmt.Sprint("device-", i)
		source := &corev1.HostPathVolumeSource{Path: path, Type: new(corev1.HostPathCharDev)}
		spec.Volumes = append(spec.Volumes, corev1.Volume{Name: name, VolumeSource: corev1.VolumeSource{HostPath: source}})
		c.VolumeMounts = append(c.VolumeMounts, corev1.VolumeMount{Name: name, MountPath: path})
	}
	if len(devices) > 0 {
		c.SecurityContext = &corev1.SecurityContext{Privileged: new(true), ReadOnlyRootFilesystem: new(true)}
		spec.SecurityContext.SupplementalGroups = []int64{dialout}
	}
}

// claim returns an agent's claim. One that exists already, as old, keeps its class and its size.
func claim(gn *v1alpha1.GameNetwork, m *member, p placement, old *corev1.PersistentVolumeClaim) *corev1.PersistentVolumeClaim {
	want := &corev1.PersistentVolumeClaim{
		ObjectMeta: memberMeta(gn, m.name),
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes:      []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			StorageClassName: m.pod.State.StorageClassName,
			Resources: corev1.VolumeResourceRequirements{
				Requests: corev1.ResourceList{corev1.ResourceStorage: *cmp.Or(m.pod.State.Size, &defaultStateSize)},
			},
		},
	}
	want.Name = p.claimName(gn, m)
	if old != nil {
		want.Spec.AccessModes, want.Spec.StorageClassName, want.Spec.Resources = old.Spec.AccessModes, old.Spec.StorageClassName, old.Spec.Resources
	}
	if m.pod.State.WhenDeleted == v1alpha1.StateRetain {
		want.OwnerReferences = nil
	}
	return want
}

// isRetained reports whether a claim is to outlive its agent and its network.
func isRetained(claim *corev1.PersistentVolumeClaim) bool {
	return metav1.GetControllerOfNoCopy(claim) == nil
}

// behindGatewayLabel marks an agent's Service that only the gateway uses.
const behindGatewayLabel = "gamenet.dev/behind-gateway"

// service leads a charger, or the gateway, to an agent.
func service(gn *v1alpha1.GameNetwork, m *member, s *settings.Settings) *corev1.Service {
	meta, selector := memberMeta(gn, m.name), memberLabels(gn, m.name)
	svc := exposedService(meta, selector, m.ocppPort(), s)
	if m.behindGateway {
		meta.Labels[behindGatewayLabel] = "true"
		svc = &corev1.Service{ObjectMeta: meta, Spec: corev1.ServiceSpec{Type: corev1.ServiceTypeClusterIP, Selector: selector, Ports: ocppPorts(m.ocppPort())}}
	}
	// A charger needs its agent most when the broker is down.
	svc.Spec.PublishNotReadyAddresses = true
	return svc
}

// exposedService gives chargers an address. The port is the manifest's, so it survives a reinstall.
func exposedService(meta metav1.ObjectMeta, selector map[string]string, port int32, s *settings.Settings) *corev1.Service {
	svc := &corev1.Service{
		ObjectMeta: meta,
		Spec:       corev1.ServiceSpec{Type: corev1.ServiceTypeLoadBalancer, Selector: selector, Ports: ocppPorts(port)},
	}
	svc.Annotations = s.Agents.OCPP.ServiceAnnotations
	if port >= firstNodePort && port <= lastNodePort {
		svc.Spec.Type, svc.Spec.Ports[0].NodePort = corev1.ServiceTypeNodePort, port
	}
	return svc
}

func ocppPorts(port int32) []corev1.ServicePort {
	return []corev1.ServicePort{{Name: "ocpp", Protocol: corev1.ProtocolTCP, Port: port, TargetPort: intstr.FromInt32(port)}}
}
