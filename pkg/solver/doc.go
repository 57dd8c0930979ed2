// Package solver is one agent's part in finding the variational equilibrium of a stochastic game
// with shared constraints. It does no I/O. The method is that of Franci and Grammatico, "Stochastic
// generalized Nash equilibrium seeking under partial-decision information".
//
// A [Game] gives an agent's gradient and prox. A [Problem] adds its neighbours and its part in the
// shared constraints. [New] makes an [Agent] of it, which alternates between [Agent.Message] and
// [Agent.Step]. [Solve] does that for a whole network in memory; package protocol does it over a
// network that loses messages.
//
// Functions write results into a leading dst, and leave their other arguments untouched.
//
// # The game
//
// Each of N agents chooses its decision x_i, given the others' decisions x_−i and a random input ξ_i:
//
//	minimise    E[f_i(x_i, x_−i, ξ_i)] + g_i(x_i)
//	subject to  Σ_j A_j x_j ≤ Σ_j b_j
//
// At the variational equilibrium all agents have the same multipliers λ, and
//
//	0 ∈ E[∇_i f_i(x, ξ_i)] + ∂g_i(x_i) + A_iᵀλ      for each i
//	0 ≤ λ  ⊥  Σ_j (b_j − A_j x_j) ≥ 0
//
// # Algorithms 1 to 4
//
// An agent hears only its neighbours j. Write L(y)_i = Σ_j w_ij (y_i − y_j), and y⁺ for the value
// of y after a round. F_i is the mean of ∇_i f_i over a batch of draws of ξ_i. By default every variable
// starts at 0, and x_i at prox(0). Each algorithm is one step of the decisions and one step
// of the multipliers:
//
//	              Constant           Decisions     Multipliers
//	Algorithm 1   NetworkNode        network       node
//	Algorithm 2   NetworkEdge        network       edge
//	Algorithm 3   AggregativeNode    aggregative   node
//	Algorithm 4   AggregativeEdge    aggregative   edge
//
// In the network step, e_i estimates every decision, and its own block is x_i:
//
//	x_i⁺ = prox_{α g_i}[x_i − α (F_i(e_i) + A_iᵀλ_i + c L(e)_i)]      L(e)_i in the agent's own block
//	e_i⁺ = e_i − α c L(e)_i                                           in the other agents' blocks
//
// In the aggregative step, u_i = x_i + s_i estimates the average decision:
//
//	x_i⁺ = prox_{α g_i}[x_i − α (F_i(x_i, u_i) + A_iᵀλ_i + c L(u)_i)]
//	s_i⁺ = s_i − γ L(u)_i
//
// The node step needs a second exchange of messages, for 2z⁺ − z:
//
//	z_i⁺ = z_i + ν L(λ)_i
//	λ_i⁺ = max(0, λ_i + δ (A_i(2x_i⁺ − x_i) − b_i − L(2z⁺ − z)_i))
//
// The edge step does not:
//
//	z_i⁺ = z_i + ν L(λ)_i
//	λ_i⁺ = max(0, λ_i + δ (A_i(2x_i⁺ − x_i) − b_i − (2z_i⁺ − z_i)))
//
// These follow from the paper's operators, and correct its algorithm boxes in three places. The
// step of z has a plus sign; with the printed minus, the multipliers diverge. The edge step has
// L(λ)_i for λ_i − Σ_j w_ij λ_j. The weight c is in every consensus term.
//
// paper_test.go has these equations in dense matrices, and checks the Agent against them in every round.
//
// # From symbol to field
//
//	Symbol       Meaning                    Given or read by                      Kept in
//	N            number of agents           Constants.Agents
//	w_ij         weight of an edge          Problem.Weights                       channel.weights
//	F_i          sampled gradient           Game.Gradient
//	prox_{α g}   prox of the other cost     Game.Prox
//	A_i          use of the constraints     Constraint.Usage                      block.usage
//	b_i          share of their limits      Constraint.Share                      block.share
//	x_i          decision                   Point.Own, Agent.Decision             Agent.x
//	2x_i⁺ − x_i  reflected decision                                               Agent.reflected
//	e_i          the paper's x̂_i            Point.All                             estimate.value
//	u_i          estimate of the average    Point.Total is N·u_i                  estimate.value
//	s_i          u_i − x_i                                                        estimate.s
//	λ_i          multipliers                Agent.Multipliers                     block.value
//	z_i          makes the λ_i agree                                              block.z
//	α            step of x                  Steps.Decision                        steps.alpha
//	c            weight of consensus        Steps.Consensus                       steps.consensus
//	γ            step of s                  Steps.Tracking                        steps.gamma
//	δ            step of λ                  Steps.Multiplier                      block.delta
//	ν            step of z                  Steps.Flow                            block.nu
//	Λ            largest eigenvalue of L    Constants.Laplacian
//	ℓ            Lipschitz constant of F    Constants.Lipschitz
//	a            largest ‖A_i‖²             Constants.Usage
//
// Agent.stepDecision and estimate.step are the step of the decisions. block.stepEdge is the edge
// step, and block.stepNodeFlow and block.stepNodeMultipliers are the node step.
//
// # Beyond the paper
//
// [Problem.Aggregate] lets the aggregate sum M_i x_i for any matrices M_i. Then u_i is M_i x_i + s_i,
// and the consensus term is c M_iᵀL(u)_i. Each [Constraint] may use its own part of the graph,
// and may hold equalities, whose step of λ has no max. With a [RowCost] its rows have a price in place
// of a limit, and the max becomes that cost's bound on λ (rowcost.go). [Problem.StepScale] gives one agent a longer α.
// A [Sparse] game says where its decision stays 0, and a round skips those entries (span.go).
//
// [Proximal] extends the method to games that are monotone, but not strongly (proximal.go, restarts.go).
//
// The paper also has no automatic step sizes (steps.go, cycling.go), stopping (poll.go, monitor.go,
// stop.go, drift.go), acceleration (steps.go, alpha.go, balancing.go) or warm starts (warm.go).
// docs/algorithms.md describes the first three, and docs/protocol.md the last.
package solver
