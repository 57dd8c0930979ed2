package main

import (
	"archive/tar"
	"io"
	"log"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/validate"
)

func TestAnImageIsSavedAndPushed(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	o := options{registry: strings.TrimPrefix(server.URL, "http://"), tag: "1", arches: runtime.GOARCH, out: t.TempDir(), ldflags: "-s", push: true}
	check(run(t.Context(), o, []string{"small=../../cmd/mosquitto-supervisor"}))

	tag, err := name.NewTag(o.registry + "/small:1")
	check(err)
	saved, err := tarball.ImageFromPath(filepath.Join(o.out, "gamenet-images-"+o.arches+".tar"), &tag)
	check(err)
	check(validate.Image(saved))
	pushed, err := remote.Image(tag, remote.WithPlatform(platforms[o.arches]))
	check(err)

	sizes, content := map[string]int64{}, mutate.Extract(pushed)
	defer content.Close()
	for files := tar.NewReader(content); ; {
		header, err := files.Next()
		if err != nil {
			break
		}
		sizes[header.Name] = header.Size
	}
	for _, want := range []string{"mosquitto-supervisor", "usr/share/zoneinfo/Europe/Berlin", "etc/ssl/certs/ca-certificates.crt"} {
		if sizes[want] == 0 {
			t.Errorf("the image lacks %s", want)
		}
	}
}
