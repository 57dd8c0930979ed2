package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/objects"
)

// gameFlags name a manifest, and override parts of it.
type gameFlags struct {
	file      string
	cluster   string
	algorithm v1alpha1.Algorithm
	shape     v1alpha1.Shape
	maxRounds int32
	seed      int64
	// withServer adds a client with the role Server to a manifest that has none.
	withServer bool
}

// game is a manifest, and the configs that it compiles to.
type game struct {
	*manifest.Document
	configs []config.Agent
}

var errNotLive = errors.New("this needs a live site: a charging game with no spec.charging.start")

func isLiveSite(gn *v1alpha1.GameNetwork) bool {
	return gn.Spec.Charging != nil && gn.Spec.Charging.Live()
}

func (f *gameFlags) addFile(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.file, "file", "f", "", "the GameNetwork manifest, or - for standard input")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("file"), cmd.MarkFlagFilename("file", "yaml", "yml", "json")))
}

func (f *gameFlags) addCluster(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.cluster, "cluster", "", "a `name` to put in front of every identity, where a broker is shared")
}

func (f *gameFlags) addOverrides(cmd *cobra.Command) {
	addChoice(cmd, &f.algorithm, "algorithm", "", "override the algorithm", v1alpha1.Algorithms()...)
	addChoice(cmd, &f.shape, "topology", "", "override the graph", v1alpha1.Shapes()...)
	cmd.Flags().Int32Var(&f.maxRounds, "max-rounds", 0, "override the round at which the agents give up")
	cmd.Flags().Int64Var(&f.seed, "seed", 0, "override the seed of the draws and the graph")
}

// read returns the manifest, with the overrides made.
func (f *gameFlags) read(cmd *cobra.Command) (doc *manifest.Document, err error) {
	if f.file == "-" {
		doc, err = manifest.Read(cmd.InOrStdin(), "<stdin>", ".")
	} else {
		doc, err = manifest.Load(f.file)
	}
	if err != nil {
		return nil, err
	}
	if f.withServer {
		if err := addServerClient(doc.Network); err != nil {
			return nil, err
		}
	}
	spec := &doc.Network.Spec
	if f.algorithm != "" {
		spec.Solver.Algorithm = f.algorithm
	}
	if f.shape != "" && f.shape != spec.Topology.Shape {
		spec.Topology = v1alpha1.Topology{Shape: f.shape}
	}
	if cmd.Flags().Changed("max-rounds") {
		spec.Solver.MaxRounds = &f.maxRounds
		if f.maxRounds < 1 {
			return nil, fmt.Errorf("--max-rounds is %d, and must be at least 1", f.maxRounds)
		}
	}
	if cmd.Flags().Changed("seed") {
		spec.Solver.Seed = f.seed
		if f.seed < 0 {
			return nil, fmt.Errorf("--seed is %d, and must not be negative", f.seed)
		}
	}
	return doc, nil
}

func (f *gameFlags) load(cmd *cobra.Command) (*game, error) {
	doc, err := f.read(cmd)
	if err != nil {
		return nil, err
	}
	loader := loaderOf(doc)
	loader.Note = func(path, text string) { fmt.Fprintf(cmd.ErrOrStderr(), "%q: %s\n", path, text) }
	configs, errs := compile.Network(doc.Network, compile.Options{Cluster: f.cluster, Signals: loader})
	return &game{doc, configs}, doc.Explain(errs)
}

// loaderOf reads a manifest's signals from its folder, or from the ConfigMaps that stand in its file.
func loaderOf(doc *manifest.Document) signals.Loader {
	loader := signals.Loader{Dir: doc.Dir}
	if len(doc.ConfigMaps) == 0 {
		return loader
	}
	loader.ConfigMap = objects.Among(doc.ConfigMaps).ReadFile
	return loader
}
