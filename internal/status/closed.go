package status

// Closed is the Reason of a bay that its owner has taken out of service through the site's server.
// Unlike one that is OutOfService, its charger is switched on, and counts as any other does.
const Closed Reason = "Closed"
