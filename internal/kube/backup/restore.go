package backup

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"

	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/kube/objects"
)

const (
	fieldOwner = "gamenet-restore"
	// unfinishedAnnotation is on a restored CA until the keys that go with it are restored too.
	unfinishedAnnotation = "gamenet.dev/restoring"
)

type restorer struct {
	*Cluster
	release  *release
	archive  *zip.Reader
	contents *index
	patience time.Duration
	// newAuthority is set where the cluster has made a CA, and keys, that the backup's replace.
	newAuthority bool

	logMu sync.Mutex
}

// Restore puts a backup into a cluster in which the chart is installed, by default in the same namespace. It replaces no network,
// state or records, so it can be run again after a failure. It waits up to patience for the operator, for the server, and for each network's pods.
func (c *Cluster) Restore(ctx context.Context, archive *zip.Reader, patience time.Duration) error {
	contents, err := readIndex(archive)
	if err != nil {
		return err
	}
	c.Namespace = cmp.Or(c.Namespace, contents.Namespace)
	r := &restorer{Cluster: c, archive: archive, contents: contents, patience: patience}
	r.release, err = c.findRelease(ctx)
	if err != nil {
		return err
	}
	if err := r.check(ctx); err != nil {
		return err
	}
	c.logf("Restoring the backup of %s", contents.TakenAt.Format(time.RFC3339))
	for _, gap := range contents.Gaps {
		c.logf("It lacks %s", gap)
	}
	// The server goes first. Once it has a network it takes records from the agents, which then forget them.
	if err := r.restoreServer(ctx); err != nil {
		return fmt.Errorf("the server's records: %w", err)
	}
	if err := r.restoreAuthority(ctx); err != nil {
		return fmt.Errorf("the CA: %w", err)
	}
	var group errgroup.Group
	errs, keysRestored := make([]error, len(contents.Networks)), true
	for i := range contents.Networks {
		n := &contents.Networks[i]
		if err := r.restoreNetwork(ctx, n); err != nil {
			errs[i], keysRestored = fmt.Errorf("%s: %w", nameOf(n.Object), err), false
			continue
		}
		group.Go(func() error {
			errs[i] = r.restoreStates(ctx, n)
			return nil
		})
	}
	if r.newAuthority && keysRestored {
		err = r.patchSecret(ctx, r.release.Namespace, r.release.AuthoritySecret(), fmt.Sprintf(`{"metadata":{"annotations":{%q:null}}}`, unfinishedAnnotation))
	}
	return errors.Join(err, group.Wait(), errors.Join(errs...))
}

func (r *restorer) logf(format string, args ...any) {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.Cluster.logf(format, args...)
}

// check refuses a cluster in which the backup's keys would not work, or would lock others out.
func (r *restorer) check(ctx context.Context) error {
	if r.release.ClusterName != r.contents.ClusterName {
		return fmt.Errorf("the chart's clusterName is %q, and must be %q as in the backup", r.release.ClusterName, r.contents.ClusterName)
	}
	for _, n := range r.contents.Networks {
		if watched := r.release.WatchNamespaces; len(watched) > 0 && !slices.Contains(watched, n.Object.GetNamespace()) {
			return fmt.Errorf("the chart's watchNamespaces lacks that of %s", nameOf(n.Object))
		}
	}
	if len(r.contents.Authority) == 0 {
		return nil
	}
	have, err := get[corev1.Secret](ctx, r.Cluster, secrets, r.release.Namespace, r.release.AuthoritySecret())
	if err != nil && !apierrors.IsNotFound(err) {
		return err
	}
	if err == nil && bytes.Contains(have.Data[trustFile], r.contents.Authority["current.crt"]) {
		_, r.newAuthority = have.Annotations[unfinishedAnnotation]
		return nil
	}
	r.newAuthority = true
	served, err := r.networksOf(ctx, r.release)
	if err != nil {
		return err
	}
	for _, object := range served {
		if object.GetCreationTimestamp().Time.Before(r.contents.TakenAt) {
			return fmt.Errorf("%s is older than the backup, and the CA has been replaced since; restore into a new cluster", nameOf(object))
		}
		if !slices.ContainsFunc(r.contents.Networks, func(n network) bool { return nameOf(n.Object) == nameOf(object) }) {
			return fmt.Errorf("the backup has another CA, which would lock out the network %s; delete that, and apply it again afterwards", nameOf(object))
		}
	}
	return nil
}

// trustFile holds the CAs in use, in the authority's Secret and in the broker's.
const trustFile = "ca.crt"

// restoreAuthority returns once the operator uses the CA. Before that it would give restored agents certificates of the other.
func (r *restorer) restoreAuthority(ctx context.Context) error {
	if len(r.contents.Authority) == 0 {
		return nil
	}
	if r.newAuthority {
		secret := &corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: r.release.Namespace, Name: r.release.AuthoritySecret()}, Data: r.contents.Authority}
		secret.Annotations = map[string]string{unfinishedAnnotation: ""}
		if err := r.putSecret(ctx, secret); err != nil {
			return err
		}
		r.logf("the CA: restored; waiting for the operator to use it")
	}
	return retry(ctx, r.patience, func() error {
		broker, err := get[corev1.Secret](ctx, r.Cluster, secrets, r.release.Namespace, r.release.BrokerSecret())
		if err == nil && !bytes.Contains(broker.Data[trustFile], r.contents.Authority["current.crt"]) {
			return errors.New("the operator has not taken it up; see its log")
		}
		return err
	})
}

// putSecret makes a Secret as the operator would, or replaces the data and the annotations of the one that is there.
func (r *restorer) putSecret(ctx context.Context, secret *corev1.Secret) error {
	object, err := toCreate(secret, "Secret")
	if err != nil {
		return err
	}
	client := r.Client.Resource(secrets).Namespace(secret.Namespace)
	have, err := client.Get(ctx, secret.Name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		_, err = client.Create(ctx, object, metav1.CreateOptions{FieldManager: objects.FieldOwner})
	} else if err == nil {
		have.Object["data"] = object.Object["data"]
		have.SetAnnotations(secret.Annotations)
		_, err = client.Update(ctx, have, metav1.UpdateOptions{FieldManager: objects.FieldOwner})
	}
	return err
}

// toCreate returns an object without what belonged to the old cluster. kind is empty for one that states its own.
func toCreate(object metav1.Object, kind string) (*unstructured.Unstructured, error) {
	fields, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	if err != nil {
		return nil, err
	}
	fresh := &unstructured.Unstructured{Object: runtime.DeepCopyJSON(fields)}
	delete(fresh.Object, "metadata")
	delete(fresh.Object, "status")
	if kind != "" {
		fresh.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind(kind))
	}
	fresh.SetNamespace(object.GetNamespace())
	fresh.SetName(object.GetName())
	fresh.SetLabels(object.GetLabels())
	fresh.SetAnnotations(object.GetAnnotations())
	return fresh, nil
}

// createIfAbsent writes one of the user's objects in the name of its first writer, so that their next apply can change and remove its fields.
func (r *restorer) createIfAbsent(ctx context.Context, resource schema.GroupVersionResource, object metav1.Object, kind string) (created bool, err error) {
	client := r.Client.Resource(resource).Namespace(object.GetNamespace())
	if _, err := client.Get(ctx, object.GetName(), metav1.GetOptions{}); !apierrors.IsNotFound(err) {
		return false, err
	}
	fresh, err := toCreate(object, kind)
	if err != nil {
		return false, err
	}
	writers := slices.DeleteFunc(slices.Clone(object.GetManagedFields()), func(e metav1.ManagedFieldsEntry) bool { return e.Subresource != "" })
	writer := append(writers, metav1.ManagedFieldsEntry{Manager: fieldOwner})[0]
	if writer.Operation == metav1.ManagedFieldsOperationApply {
		_, err = client.Apply(ctx, object.GetName(), fresh, metav1.ApplyOptions{FieldManager: writer.Manager})
	} else {
		_, err = client.Create(ctx, fresh, metav1.CreateOptions{FieldManager: writer.Manager})
	}
	return err == nil, err
}

// restoreNetwork makes the network last, so that the operator finds its members' keys and makes no others.
func (r *restorer) restoreNetwork(ctx context.Context, n *network) error {
	// A user whose rights end at a namespace cannot ask whether it exists.
	_, err := r.createIfAbsent(ctx, namespaces, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: n.Object.GetNamespace()}}, "Namespace")
	if err != nil && !apierrors.IsForbidden(err) {
		return err
	}
	for i := range n.ConfigMaps {
		if _, err := r.createIfAbsent(ctx, configMaps, &n.ConfigMaps[i], "ConfigMap"); err != nil {
			return err
		}
	}
	for i := range n.Secrets {
		if _, err := r.createIfAbsent(ctx, secrets, &n.Secrets[i], "Secret"); err != nil {
			return err
		}
	}
	for i := range n.Members {
		if err := r.restoreMember(ctx, n, &n.Members[i]); err != nil {
			return fmt.Errorf("the Secret %q: %w", n.Members[i].Name, err)
		}
	}
	created, err := r.createIfAbsent(ctx, gameNetworks, n.Object, "")
	if created {
		r.logf("%s: restored, with %d members", nameOf(n.Object), len(n.Members))
	} else if err == nil {
		r.logf("%s: kept, as it exists already", nameOf(n.Object))
	}
	return err
}

// restoreMember keeps a Secret that the cluster has under the backup's CA, as its key may have replaced a revoked one.
func (r *restorer) restoreMember(ctx context.Context, n *network, saved *corev1.Secret) error {
	have, err := get[corev1.Secret](ctx, r.Cluster, secrets, saved.Namespace, saved.Name)
	switch {
	case apierrors.IsNotFound(err):
	case err != nil:
		return err
	case have.Labels[objects.NetworkLabel] != n.Object.GetName():
		return objects.ErrNameTaken
	case !r.newAuthority:
		if !bytes.Equal(have.Data[corev1.TLSPrivateKeyKey], saved.Data[corev1.TLSPrivateKeyKey]) {
			r.logf("the key of %s/%s: NOT restored, as it has a later one", nameOf(n.Object), saved.Labels[objects.MemberLabel])
		}
		return nil
	}
	parcel, err := provision.FromPacked(saved.Data)
	if err != nil {
		return err
	}
	// An external agent may have taken a parcel since the backup, and takes no older one.
	parcel.Serial = max(parcel.Serial+1, time.Now().UnixMicro())
	secret := saved.DeepCopy()
	secret.Data = parcel.Files().Pack()
	if err := r.putSecret(ctx, secret); err != nil {
		return err
	}
	if _, err := fs.Stat(r.archive, stateFile(n.Object, saved.Labels[objects.MemberLabel])); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return r.announceState(ctx, saved, `""`)
}

// announceState sets the key that holds an agent back to a JSON value. null removes it.
func (r *restorer) announceState(ctx context.Context, member *corev1.Secret, value string) error {
	return r.patchSecret(ctx, member.Namespace, member.Name, fmt.Sprintf(`{"data":{%q:%s}}`, snapshot.AwaitFile, value))
}

func (r *restorer) patchSecret(ctx context.Context, namespace, name, patch string) error {
	_, err := r.Client.Resource(secrets).Namespace(namespace).Patch(ctx, name, types.MergePatchType, []byte(patch), metav1.PatchOptions{FieldManager: fieldOwner})
	return err
}

func (r *restorer) restoreStates(ctx context.Context, n *network) error {
	var group errgroup.Group
	group.SetLimit(parallelPods)
	errs, deadline := make([]error, len(n.Members)), time.Now().Add(r.patience)
	for i := range n.Members {
		member, agent := &n.Members[i], n.Members[i].Labels[objects.MemberLabel]
		state, err := fs.ReadFile(r.archive, stateFile(n.Object, agent))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return errors.Join(err, group.Wait())
		}
		group.Go(func() error {
			what := fmt.Sprintf("the state of %s/%s", nameOf(n.Object), agent)
			err := retry(ctx, time.Until(deadline), func() error {
				ctx, cancel := context.WithTimeout(ctx, agentTimeout)
				defer cancel()
				return r.feed(ctx, what, agentOf(member.Namespace, n.Object.GetName(), agent), bytes.NewReader(state), "--import-state", agentStateFlag)
			})
			if err == nil {
				err = r.announceState(ctx, member, "null")
			}
			if err != nil {
				errs[i] = fmt.Errorf("%s: %w", what, err)
			}
			return nil
		})
	}
	return errors.Join(group.Wait(), errors.Join(errs...))
}

// feed runs a program that restores something from its input, or else prints why it keeps what it has.
func (r *restorer) feed(ctx context.Context, what string, p program, in io.Reader, args ...string) error {
	var whyKept strings.Builder
	if err := r.run(ctx, p, in, &whyKept, args...); err != nil {
		return err
	}
	if whyKept.Len() > 0 {
		r.logf("%s: NOT restored, as %s", what, strings.TrimSpace(whyKept.String()))
	} else {
		r.logf("%s: restored", what)
	}
	return nil
}

func (r *restorer) restoreServer(ctx context.Context) error {
	database, err := r.archive.Open(serverFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer database.Close()
	if has, err := r.hasServer(ctx, r.release); err != nil || !has {
		return cmp.Or(err, errors.New("the chart runs no server; install it with the values that it had"))
	}
	err = retry(ctx, r.patience, func() error {
		_, err := r.runningPod(ctx, r.release.server())
		return err
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, serverTimeout)
	defer cancel()
	return r.feed(ctx, "the server's records", r.release.server(), database, "serve", "restore", "-", serverDataFlag)
}
