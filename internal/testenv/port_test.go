package testenv_test

import (
	"context"
	"net"
	"os/exec"
	"sync"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

func TestAFreeAddressIsFreeWhileOtherTestsStartPrograms(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	var starter sync.WaitGroup
	defer starter.Wait()
	defer stop()
	starter.Go(func() {
		for ctx.Err() == nil {
			_ = exec.CommandContext(ctx, "true").Run()
		}
	})
	for range 500 {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", testenv.FreeAddress(t))
		if err != nil {
			t.Fatal(err)
		}
		_ = listener.Close()
	}
}
