package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"encoding/pem"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

func image(ctx context.Context, base v1.Layer, platform v1.Platform, packages []string, ldflags string) (v1.Image, error) {
	dir, err := os.MkdirTemp("", "gamenet-image-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	programs := map[string][]byte{}
	var names []string
	for _, pkg := range packages {
		name, folder := path.Base(pkg), ""
		// A folder is built from within, since it may belong to another module.
		if info, err := os.Stat(pkg); err == nil && info.IsDir() {
			folder, err = filepath.Abs(pkg)
			if err != nil {
				return nil, err
			}
			name, pkg = filepath.Base(folder), "."
		}
		program := filepath.Join(dir, name)
		build := exec.CommandContext(ctx, "go", "build", "-ldflags="+ldflags, "-o", program, pkg)
		build.Dir, names = folder, append(names, name)
		build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH="+platform.Architecture, "GOARM=7")
		if output, err := build.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("build %s: %w\n%s", name, err, output)
		}
		programs[name], err = os.ReadFile(program)
		if err != nil {
			return nil, err
		}
	}
	top, err := layer(programs, 0o755)
	if err != nil {
		return nil, err
	}
	img, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS: platform.OS, Architecture: platform.Architecture, Variant: platform.Variant,
		RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{User: "65532:65532", Entrypoint: []string{"/" + names[0]}},
	})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(img, base, top)
}

// baseLayer holds Mozilla's CA roots and Go's time zones, so it does not depend on the machine that builds it.
func baseLayer(ctx context.Context) (v1.Layer, error) {
	var roots []byte
	for root := range bundle.Roots() {
		// A PEM file cannot say that a root is trusted only in part.
		if root.Constraint == nil {
			roots = append(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	files := map[string][]byte{"etc/ssl/certs/ca-certificates.crt": roots}

	goroot, err := exec.CommandContext(ctx, "go", "env", "GOROOT").Output()
	if err != nil {
		return nil, fmt.Errorf("go env GOROOT: %w", err)
	}
	zones, err := zip.OpenReader(filepath.Join(strings.TrimSpace(string(goroot)), "lib", "time", "zoneinfo.zip"))
	if err != nil {
		return nil, err
	}
	defer zones.Close()
	for _, zone := range zones.File {
		files["usr/share/zoneinfo/"+zone.Name], err = fs.ReadFile(zones, zone.Name)
		if err != nil {
			return nil, err
		}
	}
	return layer(files, 0o644)
}

// layer gives the same bytes for the same files.
func layer(files map[string][]byte, mode int64) (v1.Layer, error) {
	headers := map[string]*tar.Header{}
	for name, content := range files {
		headers[name] = &tar.Header{Name: name, Mode: mode, Size: int64(len(content))}
		for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
			headers[dir] = &tar.Header{Name: dir + "/", Mode: 0o755, Typeflag: tar.TypeDir}
		}
	}
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if err := w.WriteHeader(headers[name]); err != nil {
			return nil, err
		}
		if _, err := w.Write(files[name]); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(archive.Bytes())), nil }
	return tarball.LayerFromOpener(open, tarball.WithCompressedCaching)
}
