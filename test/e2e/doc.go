// Package e2e installs the chart on real nodes, and uses it as a person would:
// through helm, kubectl and gamenet. `make e2e` makes the cluster and runs it.
package e2e
