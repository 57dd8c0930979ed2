package objects

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/internal/base/fileset"
)

const (
	// partBytes, in base64, fits the 256 KiB annotation in which `kubectl apply` keeps a copy of an object.
	partBytes = 180 << 10
	// MaxParts bounds the ConfigMaps of one file.
	MaxParts = 64
	// partsAnnotation says that a key's value is gzipped, and goes on in NAME.2, NAME.3 and so on.
	partsAnnotation = "gamenet.dev/gzip-parts"
)

var (
	// ErrMixedParts is the error for parts of different files, as there are while `kubectl apply` is under way.
	ErrMixedParts = errors.New("its parts do not fit together; apply all that `gamenet render` wrote")
	// ErrNoKey is the error for a ConfigMap that lacks the file.
	ErrNoKey = errors.New("has no key")
)

func partName(name string, i int) string {
	if i == 0 {
		return name
	}
	return fmt.Sprintf("%s.%d", name, i+1)
}

// PackFile returns ConfigMaps that hold a file, each small enough for `kubectl apply`. The first has the given name.
func PackFile(namespace, name, key string, content []byte) ([]corev1.ConfigMap, error) {
	parts := slices.Collect(slices.Chunk(fileset.Zip(content), partBytes))
	if len(parts) > MaxParts || len(content) > fileset.MaxUnzippedBytes {
		return nil, fmt.Errorf("the most for a cluster is %d MiB, and %d MiB compressed; cut it to the days that the game needs",
			fileset.MaxUnzippedBytes>>20, MaxParts*partBytes>>20)
	}
	configMaps := make([]corev1.ConfigMap, len(parts))
	for i, part := range parts {
		configMaps[i] = corev1.ConfigMap{
			TypeMeta:   metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMap"},
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: partName(name, i)},
			BinaryData: map[string][]byte{key: part},
		}
	}
	configMaps[0].Annotations = map[string]string{partsAnnotation: strconv.Itoa(len(parts))}
	return configMaps, nil
}

// ConfigMaps finds one by its name.
type ConfigMaps func(name string) (*corev1.ConfigMap, error)

// ReadFile returns a file from a plain ConfigMap, or from those of PackFile.
func (find ConfigMaps) ReadFile(name, key string) ([]byte, error) {
	first, err := find(name)
	if err != nil {
		return nil, err
	}
	count, packed := first.Annotations[partsAnnotation]
	if !packed {
		return valueOf(first, key)
	}
	parts, err := strconv.Atoi(count)
	if err != nil || parts < 1 || parts > MaxParts {
		return nil, fmt.Errorf("the ConfigMap %q has %s=%q, which must be from 1 to %d", name, partsAnnotation, count, MaxParts)
	}
	var zipped []byte
	for i := range parts {
		configMap, err := find(partName(name, i))
		if err != nil {
			return nil, err
		}
		part, err := valueOf(configMap, key)
		if err != nil {
			return nil, err
		}
		zipped = append(zipped, part...)
	}
	content, err := fileset.Unzip(zipped)
	if err != nil {
		return nil, fmt.Errorf("the ConfigMap %q: %w (%w)", name, ErrMixedParts, err)
	}
	return content, nil
}

func valueOf(configMap *corev1.ConfigMap, key string) ([]byte, error) {
	if text, ok := configMap.Data[key]; ok {
		return []byte(text), nil
	}
	if data, ok := configMap.BinaryData[key]; ok {
		return data, nil
	}
	return nil, fmt.Errorf("the ConfigMap %q %w %q", configMap.Name, ErrNoKey, key)
}

// Among finds ConfigMaps in a list, such as those of a manifest's file.
func Among(list []corev1.ConfigMap) ConfigMaps {
	return func(name string) (*corev1.ConfigMap, error) {
		for i := range list {
			if list[i].Name == name {
				return &list[i], nil
			}
		}
		return nil, fmt.Errorf("the manifest's file holds no ConfigMap %q", name)
	}
}
