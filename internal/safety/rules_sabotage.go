//go:build sabotage

package safety

// Broken is the rule that is switched off. It exists only in test builds.
var Broken Rule

func broken(r Rule) bool { return r == Broken }
