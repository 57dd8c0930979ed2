// Package safety stands between an agent's plan and its charger. The plan says what the agent
// wants; this package says what it may take, and writes that. It does no I/O.
//
// Each rail's headroom is cut into shares that sum to 1. A charger's limit never exceeds its agent's
// holding times the headroom, and an agent gives away only share that no limit in its charger can
// be using. Shares move between neighbours as running totals, which no loss or repeat can inflate.
// They are good for one period, and every limit written runs out with them. So whatever is lost or
// crashes, the limits in force fit the headroom. docs/safety.md has the whole argument.
package safety
