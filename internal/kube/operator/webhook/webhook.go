// Package webhook serves the operator's admission webhook, and keeps its certificate. Every replica does both, leader or not.
package webhook

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/kube/operator/release"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

const (
	// syncInterval bounds how long manifests go unchecked after someone has reset the webhook's caBundle.
	syncInterval = 5 * time.Second
	caLifetime   = 10 * 365 * 24 * time.Hour
	caCert       = "ca.crt"
	caKey        = "ca.key"
)

// A Server is a manager.Runnable. Its CA is its own, since there may be none for the broker.
type Server struct {
	// Client must not be cached.
	Client   client.Client
	Settings *settings.Settings
	Address  string
	Handler  http.Handler
	Logger   *slog.Logger

	pair        pki.Pair
	certificate atomic.Pointer[tls.Certificate]
	tried       atomic.Bool
}

// NeedLeaderElection implements manager.LeaderElectionRunnable.
func (s *Server) NeedLeaderElection() bool { return false }

// Ready is a readiness check, so that manifests are checked once `helm install --wait` returns. A webhook that fails does not hold the operator back.
func (s *Server) Ready(*http.Request) error {
	if !s.tried.Load() {
		return errors.New("the webhook is starting")
	}
	return nil
}

// Start serves until ctx ends.
func (s *Server) Start(ctx context.Context) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.Address)
	if err != nil {
		return fmt.Errorf("the webhook: %w", err)
	}
	server := &http.Server{Handler: s.Handler, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, IdleTimeout: time.Minute}
	defer server.Close()
	config := &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil }}
	go func() { _ = server.Serve(tls.NewListener(listener, config)) }() // it ends with Close
	for {
		wait := syncInterval
		switch err := s.sync(ctx); {
		case apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err):
			// Another replica came first.
			wait /= 10
		case err != nil && ctx.Err() == nil:
			s.Logger.Error("manifests may go unchecked at `kubectl apply`", "error", err)
			fallthrough
		default:
			s.tried.Store(true)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(wait):
		}
	}
}

func (s *Server) sync(ctx context.Context) error {
	now := time.Now()
	ca, err := s.authority(ctx, now)
	if err != nil {
		return err
	}
	s.pair, err = ca.Ensure(s.pair, pki.Subject{Name: "gamenet webhook", Hosts: []string{s.Settings.Admission.Host}}, now, caLifetime/10)
	if err != nil {
		return err
	}
	certificate, err := tls.X509KeyPair(s.pair.Cert, s.pair.Key)
	if err != nil {
		return err
	}
	s.certificate.Store(&certificate)

	var registered admissionv1.ValidatingWebhookConfiguration
	if err := s.Client.Get(ctx, client.ObjectKey{Name: s.Settings.Admission.Configuration}, &registered); err != nil {
		return err
	}
	patch, changed := client.StrategicMergeFrom(registered.DeepCopy()), false
	for i := range registered.Webhooks {
		config := &registered.Webhooks[i].ClientConfig
		changed, config.CABundle = changed || !bytes.Equal(config.CABundle, ca.Cert), ca.Cert
	}
	if !changed {
		return nil
	}
	return s.Client.Patch(ctx, &registered, patch)
}

// authority returns the CA that the replicas share. It makes one if there is none that will last.
func (s *Server) authority(ctx context.Context, now time.Time) (*pki.CA, error) {
	secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: s.Settings.Namespace, Name: s.Settings.WebhookSecret()}}
	err := s.Client.Get(ctx, client.ObjectKeyFromObject(secret), secret)
	if client.IgnoreNotFound(err) != nil {
		return nil, err
	}
	exists := err == nil
	if exists && !release.Owns(s.Settings, secret) {
		return nil, fmt.Errorf("the Secret %q %w", secret.Name, objects.ErrNameTaken)
	}
	if ca, err := pki.ParseCA(pki.Pair{Cert: secret.Data[caCert], Key: secret.Data[caKey]}); err == nil && ca.NotAfter().Sub(now) > caLifetime/10 {
		return ca, nil
	}
	ca, err := pki.NewCA(now, caLifetime)
	if err != nil {
		return nil, err
	}
	secret.Data = fileset.Set{caCert: ca.Cert, caKey: ca.Key}
	if exists {
		return ca, s.Client.Update(ctx, secret)
	}
	if err := release.Own(ctx, s.Client, s.Settings, secret); err != nil {
		return nil, err
	}
	return ca, s.Client.Create(ctx, secret)
}
