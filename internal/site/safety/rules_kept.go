//go:build !sabotage

package safety

func broken(Rule) bool { return false }
