// Package render turns a manifest with local files into objects that a cluster takes.
package render

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/kube/objects"
)

// clientSideBytes is what fits the annotation of a plain `kubectl apply`.
const clientSideBytes = 255 << 10

// Rendered is a stream of ConfigMaps, and then the GameNetwork.
type Rendered struct {
	YAML []byte
	// NeedsServerSide is set if only `kubectl apply --server-side` takes it.
	NeedsServerSide bool
}

// Document renders a manifest, and checks the game as the operator will.
func Document(doc *manifest.Document) (*Rendered, field.ErrorList) {
	gn := doc.Written.DeepCopy()
	gn.ObjectMeta = metav1.ObjectMeta{Name: gn.Name, Namespace: gn.Namespace, Labels: gn.Labels, Annotations: gn.Annotations}
	delete(gn.Annotations, corev1.LastAppliedConfigAnnotation)
	gn.Status = v1alpha1.GameNetworkStatus{}
	configMaps, errs := moveFiles(gn, doc.Dir, doc.ConfigMaps)
	if len(errs) > 0 {
		return nil, errs
	}
	if err := checkSizes(gn, configMaps); err != nil {
		return nil, field.ErrorList{field.Invalid(field.NewPath("spec"), field.OmitValueType{}, err.Error())}
	}
	if errs := check(gn, objects.Among(configMaps)); len(errs) > 0 {
		return nil, errs
	}
	r := new(Rendered)
	for i := range configMaps {
		errs = append(errs, r.add(&configMaps[i])...)
	}
	return r, append(errs, r.add(gn)...)
}

// moveFiles points each use of a local file at ConfigMaps, which it returns after those given.
func moveFiles(gn *v1alpha1.GameNetwork, dir string, given []corev1.ConfigMap) (configMaps []corev1.ConfigMap, errs field.ErrorList) {
	configMaps = slices.Clone(given)
	homes := map[string]string{}
	for _, file := range gn.Spec.Files() {
		if *file.ConfigMap != "" {
			continue
		}
		path := *file.Path
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		key := filepath.Base(path)
		if len(validation.IsConfigMapKey(key)) > 0 {
			key = "data"
		}
		if homes[path] == "" {
			homes[path] = freeName(gn.Name, file.Name, configMaps)
			parts, err := pack(path, gn.Namespace, homes[path], key)
			configMaps = append(configMaps, parts...)
			if err != nil {
				errs = append(errs, field.Invalid(file.At.Child("path"), *file.Path, err.Error()))
			}
		}
		*file.ConfigMap, *file.Path = homes[path], key
	}
	return configMaps, errs
}

// freeName names a file's ConfigMap. A signal may have the name that the charging history goes by.
func freeName(network, file string, taken []corev1.ConfigMap) string {
	name := objects.MemberName(network, file)
	for n := 2; slices.ContainsFunc(taken, func(c corev1.ConfigMap) bool { return c.Name == name }); n++ {
		name = objects.MemberName(network, fmt.Sprintf("%s-%d", file, n))
	}
	return name
}

func pack(path, namespace, name, key string) ([]corev1.ConfigMap, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, fileset.MaxUnzippedBytes+1))
	if err != nil {
		return nil, err
	}
	return objects.PackFile(namespace, name, key, content)
}

// check compiles the game, unless it draws on a ConfigMap that only the cluster has.
func check(gn *v1alpha1.GameNetwork, configMaps objects.ConfigMaps) field.ErrorList {
	for _, file := range gn.Spec.Files() {
		if _, err := configMaps(*file.ConfigMap); err != nil {
			return nil
		}
	}
	_, errs := compile.Network(gn, compile.Options{Signals: signals.Loader{ConfigMap: configMaps.ReadFile}})
	return errs
}

func (r *Rendered) add(object metav1.Object) field.ErrorList {
	data, err := json.Marshal(object)
	r.NeedsServerSide = r.NeedsServerSide || len(data) > clientSideBytes
	if err == nil {
		data, err = yaml.JSONToYAML(data)
	}
	if err != nil {
		return field.ErrorList{field.Invalid(field.NewPath("spec"), field.OmitValueType{}, err.Error())}
	}
	r.YAML = append(append(r.YAML, "---\n"...), data...)
	return nil
}
