// Package manual holds the README and docs/ to what they say.
package manual
