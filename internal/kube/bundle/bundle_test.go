package bundle

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/agent/provision"
)

func TestAClientsFlagsCanBePastedIntoAShell(t *testing.T) {
	t.Chdir(t.TempDir())
	for identity, who := range map[string][]string{
		"farm_depot_screen":      {"--as", "screen"},
		"east_farm_depot_screen": {"--as", "screen", "--cluster", "east"},
	} {
		dir := "Ann's $HOME " + identity
		b := Bundle{Dir: dir, Brokers: []string{"mqtts://[2001:db8::1]:8883"}, Parcel: &provision.Parcel{Identity: identity, Username: "a b", CA: []byte("ca")}}
		var out strings.Builder
		if err := b.Write(&out); err != nil {
			t.Fatal(err)
		}
		_, flags, _ := strings.Cut(out.String(), "\n\n")
		words, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\n' `+flags).Output()
		want := slices.Concat(who, []string{"--broker", b.Brokers[0], "--username", "a b", "--ca-file", dir + "/ca.crt"})
		if got := strings.Split(strings.TrimSpace(string(words)), "\n"); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gives %q, %v; want %q", flags, got, err, want)
		}
	}
}
