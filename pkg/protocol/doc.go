// Package protocol runs a solver.Agent over a network that loses, repeats, reorders and delays
// messages. It holds the topics, the wire format and the round state machine, and does no I/O.
//
// The caller owns the socket and the clock, and drives a [Node] from one goroutine:
//
//   - hand each payload from a neighbour's edge topic to [Node.Receive];
//   - call [Node.Tick] when [Node.Deadline] has come;
//   - publish whatever the Node passes to [Config.Send], at most once and without waiting.
//
// Rounds run in lock step with the neighbours alone, and each message is whole, so a lossy run gives
// the same numbers as a clean one.
package protocol
