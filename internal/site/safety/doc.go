// Package safety stands between an agent's plan and its charger. The plan says what the agent
// wants; this package says what it may take, and writes that. It does no I/O.
//
// Each rail's headroom is cut into shares that sum to 1. A charger's limit never exceeds what its
// agent holds, and an agent gives away only share that no limit in its charger can be using. Shares
// move between neighbours as running totals, which no loss or repeat can inflate. They are good for
// one period, and every limit written runs out with them. So whatever is lost or crashes, the limits
// in force fit the headroom. docs/safety.md has the whole argument, and the promise of service.
//
// A [Guard] coordinates three parts, and each states its invariants:
//
//   - headroomTracker (headroom.go) turns meter readings, the cap and the roster into each rail's headroom.
//   - shareExchange (exchange.go) keeps the ledgers and the roster, and trades shares with the neighbours.
//   - limitWriter (writer.go) writes the limits that the holdings carry, and knows which may be in force.
//
// A solar plant or a battery has an [InverterGuard] below its Guard. It turns the Guard's schedule into set
// points, and keeps those within the export limits (export.go).
//
// The excess is what chargers that are out of control may draw outside any share. A commitment is
// the schedule that a charger may have in force, with the shares that back it. An incarnation is one
// run of an agent with one wiring.
package safety
