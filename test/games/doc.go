// Package games tests games that are solved once, from the outside: through the command line, and
// with edge-agent processes on a real Mosquitto.
package games
