// Package bench measures the figures of docs/performance.md, each beside its baseline. `make bench` runs it.
package bench
