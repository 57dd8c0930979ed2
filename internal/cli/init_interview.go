package cli

import (
	"bufio"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// interview sets the flags of init from answers. An empty answer keeps the default, but a limit or a load has none.
func interview(cmd *cobra.Command) error {
	answers := bufio.NewScanner(cmd.InOrStdin())
	for _, q := range []struct {
		flag, question string
		needed         bool
		check          func(answer string) error
	}{
		{"chargers", "How many three-phase chargers are there?", false, checkAmount},
		{"charger-kw", "What is the full power of each, in kW?", false, checkAmount},
		{"limit-a", "What is the limit of the site's connection, in A on each phase?", true, checkAmount},
		{"other-load-a", "How many A of that can other loads take, at worst?", true, checkAmount},
		{"time-zone", "What is the site's time zone?", false, checkZone},
	} {
		flag := cmd.Flags().Lookup(q.flag)
		if !q.needed {
			q.question += " [" + flag.DefValue + "]"
		}
		for !flag.Changed {
			cmd.PrintErr(q.question, " ")
			more, err := scan(cmd, answers)
			if err != nil {
				return err
			}
			answer := strings.TrimSpace(answers.Text())
			if answer == "" && !q.needed {
				answer = flag.DefValue
			} else if !more {
				return fmt.Errorf("there was no answer: give --%s", q.flag)
			}
			if err := q.check(answer); err != nil {
				cmd.PrintErrln(err)
			} else if cmd.Flags().Set(q.flag, strings.ReplaceAll(answer, ",", ".")) != nil {
				cmd.PrintErrln("give a whole number")
			}
		}
	}
	return nil
}

// amount takes either decimal mark, and so not 1,000 or 1.000, which could be one or a thousand.
var amount = regexp.MustCompile(`^(0|[1-9]\d*)([.,]\d\d?)?$`)

func checkAmount(answer string) error {
	if !amount.MatchString(answer) {
		return errors.New("give a number such as 32 or 7.4, with no unit and at most two decimals")
	}
	return nil
}

func checkZone(answer string) error {
	if _, err := time.LoadLocation(answer); err != nil || answer == "Local" {
		return errors.New("give an IANA time zone, such as Europe/Berlin")
	}
	return nil
}

// scan waits for the next line, or for Ctrl-C.
func scan(cmd *cobra.Command, lines *bufio.Scanner) (more bool, err error) {
	scanned := make(chan bool, 1)
	go func() { scanned <- lines.Scan() }()
	select {
	case more := <-scanned:
		return more, lines.Err()
	case <-cmd.Context().Done():
		return false, cmd.Context().Err()
	}
}
