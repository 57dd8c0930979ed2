package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type history struct {
	Name string    `json:"name"`
	KWh  []float64 `json:"kWh"`
}

var (
	sample = history{Name: "bay-1", KWh: []float64{0, 11.5}}
	third  = File[history]{Version: 3}
)

func saved(t *testing.T) File[history] {
	t.Helper()
	f := File[history]{Path: filepath.Join(t.TempDir(), "new", "state"), Version: 3}
	if _, found, err := f.Load(); found || err != nil {
		t.Fatalf("Load of no file = %v, %v", found, err)
	}
	if err := f.Save(sample); err != nil {
		t.Fatal(err)
	}
	return f
}

func wantSample(t *testing.T, f File[history]) {
	t.Helper()
	if got, found, err := f.Load(); !found || err != nil || !cmp.Equal(got, sample) {
		t.Fatalf("Load = %+v, %v, %v", got, found, err)
	}
}

func TestEveryCutAndFlippedBitIsNoticed(t *testing.T) {
	whole, err := third.Encode(sample)
	if err != nil {
		t.Fatal(err)
	}
	for i := range whole {
		if _, err := third.Decode(whole[:i]); err == nil {
			t.Errorf("the first %d bytes were accepted", i)
		}
		for bit := range 8 {
			flipped := bytes.Clone(whole)
			flipped[i] ^= 1 << bit
			if _, err := third.Decode(flipped); err == nil {
				t.Errorf("bit %d of byte %d went unnoticed", bit, i)
			}
		}
	}
}

func TestAnUnusableFileIsSetAsideIntact(t *testing.T) {
	newer, _ := File[history]{Version: 4}.Encode(sample)
	halfRight, _ := File[map[string]string]{Version: 3}.Encode(map[string]string{"name": "x", "kWh": "many"})
	for cause, data := range map[string][]byte{"header": make([]byte, 64), "version 4": newer, "unmarshal": halfRight} {
		f := saved(t)
		if err := os.WriteFile(f.Path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		got, found, err := f.Load()
		var aside *SetAsideError
		if !errors.As(err, &aside) || !strings.Contains(aside.Cause.Error(), cause) || found || got.Name != "" {
			t.Fatalf("%s: Load = %+v, %v, %v", cause, got, found, err)
		}
		if err := f.Save(sample); err != nil {
			t.Fatal(err)
		}
		wantSample(t, f)
		if kept, _ := os.ReadFile(aside.MovedTo); !bytes.Equal(kept, data) {
			t.Errorf("%s: the file set aside holds %q", cause, kept)
		}
	}
}

// A limit on file size makes the kernel fail a write half-way, as a full disk does, even for root.
func TestAFailedWriteLosesNothing(t *testing.T) {
	f := saved(t)
	var before syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: before.Max}); err != nil {
		t.Fatal(err)
	}
	failure := f.Save(history{Name: strings.Repeat("x", 2<<20)})
	if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before); err != nil {
		t.Fatal(err)
	}
	if !errors.Is(failure, syscall.EFBIG) {
		t.Fatalf("Save = %v", failure)
	}
	wantSample(t, f)
	if files, _ := os.ReadDir(filepath.Dir(f.Path)); len(files) != 1 {
		t.Errorf("files left behind: %v", files)
	}
}

func TestAPlaceThatCannotBeWrittenIsAnError(t *testing.T) {
	f := saved(t)
	below := File[history]{Path: filepath.Join(f.Path, "state")}
	if err := below.Save(sample); err == nil || !strings.Contains(err.Error(), below.Path) {
		t.Fatalf("Save = %v", err)
	}
	wantSample(t, f)
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`{"name":"a","kWh":[1e308,-0]}`))
	f.Add([]byte("gamenet-state/1 3 00000000\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		// The second form gets past the checksum.
		for _, file := range [][]byte{data, append(header(3, data), data...)} {
			state, err := third.Decode(file)
			if err != nil {
				continue
			}
			again, err := third.Encode(state)
			if err != nil {
				t.Fatal(err)
			}
			if back, err := third.Decode(again); err != nil || !cmp.Equal(back, state) {
				t.Fatalf("%+v came back as %+v, %v", state, back, err)
			}
		}
	})
}
