package snapshot_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/base/fileset"
)

func TestStateGoesOnlyIntoABlankFolderAndWithoutTheSafetyRecord(t *testing.T) {
	from, to := t.TempDir(), t.TempDir()
	var copied bytes.Buffer
	files := fileset.Set{"records.state": []byte("r"), "ocpp-a/outbox/1": []byte("m"), "safety.state": []byte("s"), "parcel": []byte("p")}
	if err := errors.Join(files.Write(from), snapshot.Export(from, &copied), snapshot.Import(to, bytes.NewReader(copied.Bytes()))); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{"records.state": "r", "ocpp-a/outbox/1": "m", "safety.state": "", "parcel": ""} {
		if got, _ := os.ReadFile(filepath.Join(to, name)); string(got) != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	if err := snapshot.Import(to, &copied); !errors.Is(err, snapshot.ErrNotBlank) {
		t.Errorf("a second import gave %v", err)
	}
}

func TestABadCopyIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version":2}`:                         "version 2",
		`{"version":1,"files":{"../x":"eA=="}}`: `"../x"`,
		`{"version":1,"fil`:                     "no whole copy",
	} {
		if err := snapshot.Import(t.TempDir(), bytes.NewReader(fileset.Zip([]byte(text)))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}
