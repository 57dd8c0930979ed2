package fileset

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAMountedSecretReadsAsItWasPacked(t *testing.T) {
	want := Set{"small": []byte("a"), "large": bytes.Repeat([]byte("b"), 2<<20), "own.gz": []byte("not ours")}
	packed := want.Pack()
	if len(packed["packed-large.gz"]) == 0 || len(packed["packed-large.gz"]) > 1<<20 {
		t.Error("the large file was not compressed")
	}
	dir := t.TempDir()
	if err := errors.Join(
		packed.Write(filepath.Join(dir, "..2030_01_01")),
		os.Symlink("..2030_01_01", filepath.Join(dir, "..data")),
		os.Symlink("..data/gone", filepath.Join(dir, "gone")),
	); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(dir); err != nil || !got.Equal(want) {
		t.Errorf("got %d files, and %v", len(got), err)
	}
}

func TestUnzipRefusesABomb(t *testing.T) {
	if _, err := Unzip(bytes.Repeat(Zip(make([]byte, 1<<20)), 65)); err == nil {
		t.Error("65 MiB were unpacked")
	}
}
