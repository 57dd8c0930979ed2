package backup

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"path"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

// A backup is a zip file. It holds indexFile, a file for the state of each agent, and serverFile if there is a server.
const (
	version    = 1
	indexFile  = "gamenet-backup.json"
	serverFile = "server/gamenet.db"
)

func stateFile(gn *unstructured.Unstructured, agent string) string {
	return path.Join("state", gn.GetNamespace(), gn.GetName(), agent+".json.gz")
}

type index struct {
	Version int       `json:"version"`
	TakenAt time.Time `json:"takenAt"`
	// Namespace is the release's.
	Namespace   string `json:"namespace"`
	ClusterName string `json:"clusterName,omitempty"`
	// Authority is the data of the CA's Secret. It is empty where the broker takes no certificates.
	Authority map[string][]byte `json:"authority,omitempty"`
	Networks  []network         `json:"networks"`
	// Gaps say what could not be copied.
	Gaps []string `json:"gaps,omitempty"`
}

type network struct {
	Object *unstructured.Unstructured `json:"object"`
	// ConfigMaps and Secrets are the user's, which the spec refers to.
	ConfigMaps []corev1.ConfigMap `json:"configMaps,omitempty"`
	Secrets    []corev1.Secret    `json:"secrets,omitempty"`
	// Members are the Secrets of the agents and the clients.
	Members []corev1.Secret `json:"members,omitempty"`
}

// readIndex reads every file once, so that a damaged backup is refused before anything is changed.
func readIndex(archive *zip.Reader) (*index, error) {
	data, err := fs.ReadFile(archive, indexFile)
	if err != nil {
		return nil, fmt.Errorf("it is no backup of gamenet's: %w", err)
	}
	var head struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fmt.Errorf("%s: %w", indexFile, err)
	}
	if head.Version != version {
		return nil, fmt.Errorf("the backup has version %d, and this program reads version %d", head.Version, version)
	}
	for _, file := range archive.File {
		content, err := file.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
		if err != nil {
			return nil, fmt.Errorf("the backup is damaged: %s: %w", file.Name, err)
		}
	}
	contents := new(index)
	if err := json.Unmarshal(data, contents); err != nil {
		return nil, fmt.Errorf("%s: %w", indexFile, err)
	}
	for i := range contents.Networks {
		if contents.Networks[i].Object == nil {
			return nil, fmt.Errorf("%s: networks[%d] has no object", indexFile, i)
		}
	}
	return contents, nil
}
