package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device/ocpp/gateway"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/release"
	"gamenet.dev/gamenet/internal/kube/operator/routing"
	"gamenet.dev/gamenet/internal/mqtt/acl"
)

// checkRoutes refuses a spec whose chargers the gateway cannot serve.
func (r *reconciler) checkRoutes(ctx context.Context, n *network) error {
	name := r.routedName(n)
	site := n.gatewaySite(name)
	switch {
	case site == nil:
		return nil
	case r.router == nil:
		return &blockedError{reasonInvalidSpec, "spec.charging.ocpp.port needs the chart's value gateway.enabled"}
	}
	return blockIfRefused(r.router.Check(ctx, name, site))
}

// ensureRoutes has the gateway lead the chargers at the site's port to their agents' pods.
func (r *reconciler) ensureRoutes(ctx context.Context, n *network) error {
	if r.router == nil {
		return nil
	}
	name := r.routedName(n)
	return blockIfRefused(r.router.Route(ctx, name, n.gatewaySite(name)))
}

func (r *reconciler) routedName(n *network) string {
	return acl.Prefix(compile.NetworkName(n.object, r.settings.ClusterName))
}

func blockIfRefused(err error) error {
	if errors.Is(err, routing.ErrRefused) {
		return &blockedError{reasonInvalidSpec, truncate(err.Error())}
	}
	return err
}

// gatewaySite returns nil for a network that has no charger behind the gateway.
func (n *network) gatewaySite(name string) *gateway.Site {
	value := func(secret config.Secret) string {
		name, key, _ := strings.Cut(string(secret), "/")
		return string(n.userSecrets.values[provision.SecretID{Name: name, Key: key}])
	}
	site := &gateway.Site{Network: name}
	for _, m := range n.compiled.agents {
		if !m.behindGateway {
			continue
		}
		host := objects.MemberName(n.object.Name, m.name) + "." + n.object.Namespace + ".svc"
		route := gateway.Route{Identity: m.ocpp.Identity, Agent: net.JoinHostPort(host, strconv.Itoa(m.ocpp.Port))}
		if m.ocpp.ClientCA != "" {
			route.ClientCAPEM, route.CommonName = value(m.ocpp.ClientCA), cmp.Or(m.ocpp.CommonName, m.ocpp.Identity)
		}
		site.Port, site.Routes = m.ocpp.Port, append(site.Routes, route)
		if m.ocpp.TLSCert != "" {
			site.TLS = &gateway.TLS{
				Secret: n.object.Namespace + "/" + string(m.ocpp.TLSCert), CertPEM: value(m.ocpp.TLSCert), KeyPEM: value(m.ocpp.TLSKey),
				AllowRSAKeyExchange: m.ocpp.AllowRSAKeyExchange || site.TLS != nil && site.TLS.AllowRSAKeyExchange,
			}
		}
	}
	if len(site.Routes) == 0 {
		return nil
	}
	return site
}

// findGateway notes the host at which the network's chargers reach the gateway.
func (r *reconciler) findGateway(ctx context.Context, w *writer, n *network) {
	for _, m := range n.compiled.agents {
		if m.behindGateway {
			exposure := r.router.Exposure(ctx, m.ocppPort())
			n.gatewayHost = exposure.Host
			if exposure.Err != nil {
				w.errs = append(w.errs, fmt.Errorf("the gateway's Service: %w", exposure.Err))
			}
			return
		}
	}
}

// gatewayPortLabel marks the gateway's Services.
const gatewayPortLabel = "gamenet.dev/gateway-port"

// exposeGateway is a routing.Router's Expose. Each port has a Service of its own, so that one that is taken harms no other.
func (r *reconciler) exposeGateway(ctx context.Context, ports []int32) map[int32]routing.Exposure {
	s := r.settings
	var services corev1.ServiceList
	var pods corev1.PodList
	ours := []client.ListOption{client.InNamespace(s.Namespace), client.MatchingLabels(s.Gateway.PodLabels)}
	listErr := errors.Join(r.direct.List(ctx, &services, ours...), r.direct.List(ctx, &pods, ours...))
	have := map[string]*corev1.Service{}
	for i := range services.Items {
		if port, ok := services.Items[i].Labels[gatewayPortLabel]; ok {
			have[port] = &services.Items[i]
		}
	}
	var pod *corev1.Pod
	for i := range pods.Items {
		if pods.Items[i].Status.HostIP != "" && pod == nil {
			pod = &pods.Items[i]
		}
	}
	exposures := map[int32]routing.Exposure{}
	for _, port := range ports {
		old, want := have[fmt.Sprint(port)], r.gatewayService(port)
		delete(have, fmt.Sprint(port))
		exposures[port] = routing.Exposure{Host: r.chargersHost(cmp.Or(old, want), pod), Err: cmp.Or(listErr, r.writeGatewayService(ctx, old, want))}
	}
	// One that cannot be deleted now is tried again in the next pass.
	prune(ctx, &writer{client: r.direct}, have, func(string) bool { return false })
	return exposures
}

func (r *reconciler) gatewayService(port int32) *corev1.Service {
	s := r.settings
	meta := metav1.ObjectMeta{
		Namespace: s.Namespace, Name: fmt.Sprint(s.GatewayName(), "-", port),
		Labels: merged(s.Gateway.PodLabels, map[string]string{gatewayPortLabel: fmt.Sprint(port)}),
	}
	return exposedService(meta, s.Gateway.PodLabels, port, s)
}

func (r *reconciler) writeGatewayService(ctx context.Context, old, want *corev1.Service) error {
	if err := release.Own(ctx, r.direct, r.settings, want); err != nil {
		return err
	}
	w := &writer{client: r.direct, applied: r.gatewayApplied}
	apply(ctx, w, old, want)
	return w.err()
}
