package testenv

import (
	"flag"
	"testing"
)

// RunWaitingTests is the TestMain of a package whose tests mostly wait. It runs many more of them at once than there are cores.
func RunWaitingTests(m *testing.M) {
	_ = flag.Set("test.parallel", "24") // The command line is parsed later, and wins.
	m.Run()
}
