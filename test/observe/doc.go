// Package observe tests what people see of a network: reports, watch, explain, metrics and alerts.
// The tests that need Chromium or promtool have the build tag "observe".
package observe
