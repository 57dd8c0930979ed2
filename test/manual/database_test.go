package manual

import (
	"os"
	"path/filepath"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

func TestOnlyTheCommandLineLinksTheDatabase(t *testing.T) {
	programs, err := os.ReadDir(filepath.Join(testenv.Root(t), "cmd"))
	if err != nil {
		t.Fatal(err)
	}
	for _, program := range programs {
		if _, links := importsBelow(t, "./cmd/"+program.Name())["internal/server/store"]; links != (program.Name() == "gamenet") {
			t.Errorf("cmd/%s links it: %t", program.Name(), links)
		}
	}
}
