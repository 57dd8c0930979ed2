package backup

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/kube/objects"
)

const (
	parallelPods = 8
	// agentTimeout bounds the copy of one agent's state, as a pod on a dead node never answers.
	agentTimeout = time.Minute
	// serverTimeout does the same for the server's database.
	serverTimeout = 30 * time.Minute
)

// Take writes a backup. It leaves out what is in a pod that it cannot reach, and returns those gaps.
func (c *Cluster) Take(ctx context.Context, out io.Writer) (gaps []string, err error) {
	r, err := c.findRelease(ctx)
	if err != nil {
		return nil, err
	}
	contents := &index{Version: version, TakenAt: time.Now().UTC().Truncate(time.Second), Namespace: r.Namespace, ClusterName: r.ClusterName}
	if r.Broker.ClientCertificates {
		authority, err := get[corev1.Secret](ctx, c, secrets, r.Namespace, r.AuthoritySecret())
		if err != nil {
			return nil, fmt.Errorf("the CA: %w", err)
		}
		contents.Authority = authority.Data
	}
	served, err := c.networksOf(ctx, r)
	if err != nil {
		return nil, err
	}
	archive := zip.NewWriter(out)
	for _, object := range served {
		n, gaps, err := c.takeNetwork(ctx, archive, object)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", nameOf(object), err)
		}
		contents.Networks, contents.Gaps = append(contents.Networks, n), append(contents.Gaps, gaps...)
	}
	// The server comes last, so that a record which it takes from an agent meanwhile is in one of the two.
	gap, err := c.takeServer(ctx, archive, r)
	if err != nil {
		return nil, err
	}
	if gap != nil {
		contents.Gaps = append(contents.Gaps, "the server's records: "+gap.Error())
	}
	data, err := json.Marshal(contents)
	if err != nil {
		return nil, err
	}
	return contents.Gaps, errors.Join(ctx.Err(), addFile(archive, indexFile, bytes.NewReader(data)), archive.Close())
}

func nameOf(object metav1.Object) string { return object.GetNamespace() + "/" + object.GetName() }

func addFile(archive *zip.Writer, name string, content io.Reader) error {
	w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
	if err == nil {
		_, err = io.Copy(w, content)
	}
	return err
}

// networksOf lists the networks that a release serves.
func (c *Cluster) networksOf(ctx context.Context, r *release) (served []*unstructured.Unstructured, err error) {
	watched := r.WatchNamespaces
	if len(watched) == 0 {
		watched = []string{metav1.NamespaceAll}
	}
	for _, namespace := range watched {
		found, err := c.Client.Resource(gameNetworks).Namespace(namespace).List(ctx, metav1.ListOptions{})
		if err != nil {
			return nil, err
		}
		for i := range found.Items {
			if found.Items[i].GetDeletionTimestamp() == nil {
				served = append(served, &found.Items[i])
			}
		}
	}
	return served, nil
}

func (c *Cluster) takeNetwork(ctx context.Context, archive *zip.Writer, object *unstructured.Unstructured) (n network, gaps []string, err error) {
	n.Object = object
	gn := new(v1alpha1.GameNetwork)
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, gn); err != nil {
		gaps = append(gaps, fmt.Sprintf("the data and the state of %s: %v", nameOf(object), err))
	}
	n.Members, err = list[corev1.Secret](ctx, c, secrets, object.GetNamespace(), labels.Set{objects.NetworkLabel: object.GetName()})
	if err != nil {
		return n, nil, err
	}
	n.Members = slices.DeleteFunc(n.Members, func(s corev1.Secret) bool {
		return s.Name != objects.MemberName(object.GetName(), s.Labels[objects.MemberLabel])
	})
	if err := errors.Join(c.takeConfigMaps(ctx, &n, gn), c.takeSecrets(ctx, &n, gn)); err != nil {
		return n, nil, err
	}

	all, err := list[corev1.PersistentVolumeClaim](ctx, c, claims, object.GetNamespace(), labels.Set{objects.NetworkLabel: object.GetName()})
	if err != nil {
		return n, nil, err
	}
	gaps = append(gaps, unfinishedMoves(gn, all)...)

	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(parallelPods)
	copied := 0
	for i := range gn.Spec.Agents {
		agent := &gn.Spec.Agents[i]
		if agent.External || gn.Spec.PodOf(agent).State.Kind != v1alpha1.StatePersistent {
			continue
		}
		group.Go(func() error {
			state, gap := c.stateOf(ctx, agentOf(gn.Namespace, gn.Name, agent.Name))
			mu.Lock()
			defer mu.Unlock()
			if gap != nil {
				gaps = append(gaps, fmt.Sprintf("the state of %s/%s: %v", nameOf(gn), agent.Name, gap))
				return nil
			}
			copied++
			return addFile(archive, stateFile(object, agent.Name), bytes.NewReader(state))
		})
	}
	err = group.Wait()
	c.logf("%s: the keys of %d members, and the state of %d agents", nameOf(object), len(n.Members), copied)
	return n, gaps, err
}

// unfinishedMoves names the agents that have records on an earlier claim, which no running pod can export.
func unfinishedMoves(gn *v1alpha1.GameNetwork, all []corev1.PersistentVolumeClaim) (gaps []string) {
	byMember := map[string][]string{}
	for i := range all {
		if member := all[i].Labels[objects.MemberLabel]; all[i].DeletionTimestamp == nil {
			byMember[member] = append(byMember[member], all[i].Name)
		}
	}
	for i := range gn.Spec.Agents {
		if name := gn.Spec.Agents[i].Name; len(byMember[name]) > 1 {
			gaps = append(gaps, fmt.Sprintf("what %s/%s has on an earlier claim: it has %s", nameOf(gn), name, strings.Join(byMember[name], ", ")))
		}
	}
	return gaps
}

func (c *Cluster) stateOf(ctx context.Context, agent program) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, agentTimeout)
	defer cancel()
	var state bytes.Buffer
	if err := c.run(ctx, agent, nil, &state, "--export-state", agentStateFlag); err != nil {
		return nil, err
	}
	_, err := snapshot.Parse(state.Bytes())
	return state.Bytes(), err
}

// takeConfigMaps copies those that the spec's files lie in. One that is missing is so in the backup too.
func (c *Cluster) takeConfigMaps(ctx context.Context, n *network, gn *v1alpha1.GameNetwork) (failed error) {
	find := objects.ConfigMaps(func(name string) (*corev1.ConfigMap, error) {
		if have, err := objects.Among(n.ConfigMaps)(name); err == nil {
			return have, nil
		}
		configMap, err := get[corev1.ConfigMap](ctx, c, configMaps, gn.Namespace, name)
		if err == nil {
			n.ConfigMaps = append(n.ConfigMaps, *configMap)
		} else if !apierrors.IsNotFound(err) {
			failed = err
		}
		return configMap, err
	})
	for _, file := range gn.Spec.Files() {
		if *file.ConfigMap != "" {
			_, _ = find.ReadFile(*file.ConfigMap, *file.Path) // only to find its parts
		}
	}
	return failed
}

// takeSecrets copies the user's Secrets from which the members have values.
func (c *Cluster) takeSecrets(ctx context.Context, n *network, gn *v1alpha1.GameNetwork) error {
	names := map[string]bool{}
	for _, client := range gn.Spec.Clients {
		if client.Password != nil {
			names[client.Password.Name] = true
		}
	}
	for i := range n.Members {
		parcel, err := provision.FromPacked(n.Members[i].Data)
		if err != nil {
			return fmt.Errorf("the Secret %q: %w", n.Members[i].Name, err)
		}
		for id := range parcel.Secrets {
			names[id.Name] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		secret, err := get[corev1.Secret](ctx, c, secrets, n.Object.GetNamespace(), name)
		if err == nil {
			n.Secrets = append(n.Secrets, *secret)
		} else if !apierrors.IsNotFound(err) {
			return err
		}
	}
	return nil
}

func (c *Cluster) hasServer(ctx context.Context, r *release) (bool, error) {
	found, err := list[metav1.PartialObjectMetadata](ctx, c, deployments, r.Namespace, r.server().selector)
	return len(found) > 0, err
}

// takeServer returns a gap if there is a server that it cannot copy.
func (c *Cluster) takeServer(ctx context.Context, archive *zip.Writer, r *release) (gap, err error) {
	if has, err := c.hasServer(ctx, r); err != nil || !has {
		return nil, err
	}
	// A file cannot be taken out of the archive again, so it goes in only once it is whole.
	database, err := os.CreateTemp("", "gamenet-backup-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(database.Name())
	defer database.Close()
	ctx, cancel := context.WithTimeout(ctx, serverTimeout)
	defer cancel()
	if gap := c.run(ctx, r.server(), nil, database, "serve", "backup", "-", serverDataFlag); gap != nil {
		return gap, nil
	}
	info, err := database.Stat()
	if err != nil {
		return nil, err
	}
	if statedSize(database) != info.Size() {
		return errors.New("the copy was cut short"), nil
	}
	c.logf("the server: %d KiB of records", info.Size()>>10)
	return nil, addFile(archive, serverFile, io.NewSectionReader(database, 0, info.Size()))
}

// statedSize is the size of an SQLite file by its header, or -1.
func statedSize(database io.ReaderAt) int64 {
	var header [32]byte
	if _, err := database.ReadAt(header[:], 0); err != nil {
		return -1
	}
	pageBytes, pages := binary.BigEndian.Uint16(header[16:]), binary.BigEndian.Uint32(header[28:])
	return int64(pageBytes) * int64(pages)
}
