package cli_test

import (
	"bytes"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
)

func TestALoginsNameIsOneLine(t *testing.T) {
	var out bytes.Buffer
	code := cli.Main(t.Context(), []string{"serve", "login", "ann\nowner", "--data-dir", t.TempDir()}, strings.NewReader("a long password\n"), &out, &out)
	if code == 0 || !strings.Contains(out.String(), "must be one line") {
		t.Errorf("it exits with %d, and says %s", code, &out)
	}
}
