// Package solver is one agent's part in finding the variational equilibrium of a stochastic game
// with shared constraints, by the preconditioned forward-backward iterations of Franci and
// Grammatico. It does no I/O.
//
// A [Game] gives an agent's gradient and prox. A [Problem] adds its neighbours and its part in the
// shared constraints. [New] makes an [Agent] of it, which alternates between [Agent.Message] and
// [Agent.Step]. [Solve] does that for a whole network in memory; package protocol does it over a
// network that loses messages.
//
// Functions write results into a leading dst, and leave their other arguments untouched.
package solver
