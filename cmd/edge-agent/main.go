// Command edge-agent runs one agent of a built-in model, until it is stopped.
package main

import "gamenet.dev/gamenet/internal/agent/daemon"

func main() { daemon.Main(nil) }
