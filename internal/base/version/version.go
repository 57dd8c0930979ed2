// Package version says which build of gamenet is running.
package version

import "runtime/debug"

// release is set by the linker in release builds.
var release string

// String returns the release, or else what the Go tool recorded of the module.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
