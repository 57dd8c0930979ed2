// Command images builds gamenet's container images, without a Docker daemon or a base image.
//
//	go run ./hack/images [flags] [NAME=PACKAGE[,PACKAGE]...]...
//
// Each argument is an image of static Go programs, whose entry point is the
// first. A package is an import path, or a folder in any module. With no argument it builds the operator's, the agent's and the server's.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
)

var standardImages = []string{
	"gamenet-operator=./cmd/operator,./cmd/mosquitto-supervisor,./cmd/ocpp-gateway",
	"gamenet-agent=./cmd/edge-agent",
	"gamenet-server=./cmd/gamenet",
}

var platforms = map[string]v1.Platform{
	"amd64": {OS: "linux", Architecture: "amd64"},
	"arm64": {OS: "linux", Architecture: "arm64"},
	"armv7": {OS: "linux", Architecture: "arm", Variant: "v7"},
}

type options struct {
	registry, tag, arches, out, ldflags string
	push                                bool
}

func main() {
	var o options
	flag.StringVar(&o.registry, "registry", "localhost", "what the images' names start with")
	flag.StringVar(&o.tag, "tag", "dev", "the images' tag")
	flag.StringVar(&o.arches, "arch", "amd64,arm64,armv7", "the architectures")
	flag.StringVar(&o.out, "out", "dist", "the folder for gamenet-images-ARCH.tar")
	flag.StringVar(&o.ldflags, "ldflags", "-s -w", "flags for the Go linker")
	flag.BoolVar(&o.push, "push", false, "also push to the registry, with the login that Docker or Podman has saved")
	flag.Parse()
	log.SetFlags(0)
	images := flag.Args()
	if len(images) == 0 {
		images = standardImages
	}
	if err := run(context.Background(), o, images); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, o options, images []string) error {
	base, err := baseLayer(ctx)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(o.out, 0o755); err != nil {
		return err
	}
	indexes := map[name.Tag][]mutate.IndexAddendum{}
	for arch := range strings.SplitSeq(o.arches, ",") {
		platform, ok := platforms[arch]
		if !ok {
			return fmt.Errorf("unknown architecture %q: use amd64, arm64 or armv7", arch)
		}
		built := map[name.Tag]v1.Image{}
		for _, spec := range images {
			repository, packages, _ := strings.Cut(spec, "=")
			if packages == "" {
				return fmt.Errorf("%q is not NAME=PACKAGE", spec)
			}
			tag, err := name.NewTag(o.registry + "/" + repository + ":" + o.tag)
			if err != nil {
				return err
			}
			log.Printf("building %s for %s", tag, arch)
			built[tag], err = image(ctx, base, platform, strings.Split(packages, ","), o.ldflags)
			if err != nil {
				return err
			}
			indexes[tag] = append(indexes[tag], mutate.IndexAddendum{Add: built[tag], Descriptor: v1.Descriptor{Platform: &platform}})
		}
		path := filepath.Join(o.out, "gamenet-images-"+arch+".tar")
		if err := tarball.MultiWriteToFile(path, built); err != nil {
			return err
		}
		log.Printf("wrote %s", path)
	}
	if o.push {
		return push(ctx, indexes)
	}
	return nil
}

func push(ctx context.Context, indexes map[name.Tag][]mutate.IndexAddendum) error {
	for tag, images := range indexes {
		index := mutate.AppendManifests(mutate.IndexMediaType(empty.Index, types.DockerManifestList), images...)
		if err := remote.WriteIndex(tag, index, remote.WithContext(ctx), remote.WithAuthFromKeychain(authn.DefaultKeychain)); err != nil {
			return fmt.Errorf("push %s: %w", tag, err)
		}
		log.Printf("pushed %s", tag)
	}
	return nil
}
