// Package release holds today's programs to what each release wrote and accepted.
//
// Each folder in testdata/releases was written by that release's own programs, from the made-up inputs in
// testdata/inputs and the release's examples. `make record-release` adds one. Never edit one.
package release
