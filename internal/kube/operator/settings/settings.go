// Package settings holds what the chart tells the operator.
package settings

import (
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"
)

// Settings mirror the chart's values, where docs/helm.md describes them.
type Settings struct {
	// Name begins the names of the release's objects, which are in Namespace.
	Name            string   `json:"name"`
	Namespace       string   `json:"namespace"`
	ClusterName     string   `json:"clusterName"`
	WatchNamespaces []string `json:"watchNamespaces"`
	TLS             TLS      `json:"tls"`
	Agents          Agents   `json:"agents"`
	Broker          Broker   `json:"broker"`
	// DisruptionBudgets has a drain take one agent of a network at a time.
	DisruptionBudgets bool `json:"disruptionBudgets"`
	// NetworkPolicies is true where the chart has made them.
	NetworkPolicies bool `json:"networkPolicies"`
	// Gateway is nil if the chart runs none.
	Gateway *Gateway `json:"gateway"`
	// Admission is nil if the chart registers no webhook.
	Admission *Admission `json:"admission"`
	// WatchNodes says that the operator may read nodes and their leases.
	WatchNodes bool `json:"watchNodes"`
}

// Admission describes the chart's webhook.
type Admission struct {
	// Configuration names the ValidatingWebhookConfiguration.
	Configuration string `json:"configuration"`
	// Host is where the API server reaches the operator.
	Host string `json:"host"`
}

// Gateway describes the chart's OCPP gateway.
type Gateway struct {
	PodLabels map[string]string `json:"podLabels"`
}

// TLS is about the certificates that the operator issues.
type TLS struct {
	CASecret            string          `json:"caSecret"`
	CertificateLifetime metav1.Duration `json:"certificateLifetime"`
}

// Agents are the defaults of agents' pods.
type Agents struct {
	Image            string                        `json:"image"`
	ImagePullPolicy  corev1.PullPolicy             `json:"imagePullPolicy"`
	ImagePullSecrets []corev1.LocalObjectReference `json:"imagePullSecrets"`
	Resources        corev1.ResourceRequirements   `json:"resources"`
	AllowHostDevices bool                          `json:"allowHostDevices"`
	OCPP             OCPP                          `json:"ocpp"`
}

// OCPP is how chargers reach their agents.
type OCPP struct {
	Host               string            `json:"host"`
	ServiceAnnotations map[string]string `json:"serviceAnnotations"`
}

// Broker is where agents meet.
type Broker struct {
	// URLs work inside the cluster, and OutsideURLs outside.
	URLs        []string `json:"urls"`
	OutsideURLs []string `json:"outsideURLs"`
	// ExtraURLs and ExtraOutsideURLs each name one more broker, which is used side by side with the first.
	ExtraURLs          []string `json:"extraURLs"`
	ExtraOutsideURLs   []string `json:"extraOutsideURLs"`
	ClientCertificates bool     `json:"clientCertificates"`
	// Secret may hold ca.crt, username and password for a broker of the user's own.
	Secret string `json:"secret"`
	// Managed is set for the chart's broker.
	Managed *Managed `json:"managed"`
}

// Managed describes the chart's broker.
type Managed struct {
	// Hosts go into its certificate.
	Hosts     []string          `json:"hosts"`
	PodLabels map[string]string `json:"podLabels"`
}

const shortestLifetime = 10 * time.Second

// Parse reads the YAML that the chart renders.
func Parse(data []byte) (*Settings, error) {
	s := new(Settings)
	if err := yaml.UnmarshalStrict(data, s); err != nil {
		return nil, err
	}
	switch {
	case s.Name == "" || s.Namespace == "" || s.Agents.Image == "" || len(s.Broker.URLs) == 0:
		return nil, errors.New("name, namespace, agents.image and broker.urls are required")
	case s.TLS.CertificateLifetime.Duration < shortestLifetime:
		return nil, fmt.Errorf("tls.certificateLifetime is %s, and must be at least %s", s.TLS.CertificateLifetime.Duration, shortestLifetime)
	}
	return s, nil
}

// AuthoritySecret names the Secret in which the operator keeps its CAs.
func (s *Settings) AuthoritySecret() string { return s.Name + "-ca" }

// BrokerSecret names the Secret in which the operator keeps the broker's files.
func (s *Settings) BrokerSecret() string { return s.Name + "-broker" }

// WebhookSecret names the Secret with the CA of the admission webhook.
func (s *Settings) WebhookSecret() string { return s.Name + "-webhook" }

// LeaseName names the Lease that the leading operator holds.
func (s *Settings) LeaseName() string { return s.Name + "-operator" }

// GatewayName names the Secret with the gateway's routes, and begins the names of its Services.
func (s *Settings) GatewayName() string { return s.Name + "-gateway" }

// CheckInterval is how often certificates, and the Secrets that the operator does not watch, are looked at.
func (s *Settings) CheckInterval() time.Duration {
	return min(s.TLS.CertificateLifetime.Duration/12, 30*time.Second)
}
