// Package serve drives the server's pages in Chromium, and its API, on a site of real agents and OCPP chargers.
// `make test-serve` runs it.
package serve
