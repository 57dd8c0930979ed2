//go:build sabotage

package soak_test

import (
	"errors"
	"testing"

	"gamenet.dev/gamenet/internal/sim/soak"
	"gamenet.dev/gamenet/internal/site/safety"
)

func TestTheSimulatorNoticesEachRuleSwitchedOff(t *testing.T) {
	defer func() { safety.Broken = "" }()
	for _, rule := range safety.Rules() {
		t.Run(string(rule), func(t *testing.T) {
			safety.Broken = rule
			for seed := range uint64(3000) {
				if _, err := soak.Trial(seed, nil); errors.Is(err, soak.ErrOverload) {
					t.Logf("seed %d: %v", seed, err)
					return
				}
			}
			t.Error("no seed found an overload")
		})
	}
}
