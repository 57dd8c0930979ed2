package daemon

import (
	"errors"
	"fmt"
	"os"

	"gamenet.dev/gamenet/internal/agent/snapshot"
)

// copyState is what `gamenet backup` and `gamenet restore` run in an agent's pod. An import that changes nothing prints why.
func copyState(dir string, export bool) error {
	switch {
	case dir == "":
		return errors.New("--export-state and --import-state need --state-dir")
	case export:
		return snapshot.Export(dir, os.Stdout)
	}
	err := snapshot.Import(dir, os.Stdin)
	if errors.Is(err, snapshot.ErrNotBlank) {
		_, err = fmt.Println(err)
	}
	return err
}
