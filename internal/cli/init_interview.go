package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/scaffold"
)

// An initQuestion asks for the value of one flag of init.
type initQuestion struct {
	flag, text string
	// orElse is the answer that an empty one stands for. If it is empty too, an answer is needed.
	orElse string
	// parse turns an answer into the flag's value.
	parse func(answer string) (string, error)
	// hint is shown if the flag refuses the value.
	hint string
	// after, if set, is a flag that must have been given for this one to matter.
	after string
}

// These answers leave a flag unset.
const (
	answerNone = "none"
	answerAny  = "any"
	answerNo   = "no"
)

var initQuestions = []initQuestion{
	{flag: "chargers", text: "How many three-phase chargers are there?", orElse: "4", parse: parseAmount, hint: "give a whole number"},
	{flag: "charger-kw", text: "What is the full power of each, in kW?", orElse: "11", parse: parseAmount},
	{flag: "limit-a", text: "What is the limit of the site's connection, in A on each phase?", parse: parseAmount},
	{flag: "other-load-a", text: "How many A of that can other loads take, at worst?", parse: parseAmount},
	{flag: "time-zone", text: "What is the site's time zone?", orElse: "UTC", parse: checked(checkZone)},
	{flag: "ocpp", text: "Are the chargers real ones, that speak OCPP?", orElse: answerNo, parse: parseYes},
	{flag: "wiring", text: "Are their phases rotated from one to the next, or all the same?", orElse: wiringRotated, parse: checked(checkWiring), after: "ocpp"},
	{flag: "cards", text: "Which cards may charge? Put commas between their ids.", orElse: answerAny, parse: checked(nil), after: "ocpp"},
	{flag: "meter", text: "What is the address of a Modbus meter of the whole connection?", orElse: answerNone, parse: checked(nil), after: "ocpp"},
	{flag: "meter-preset", text: "Which is it: " + meterPresets() + "?", parse: checked(checkPreset), after: "meter"},
	{
		flag: "cap-contact", text: "Where is the grid operator's contact: at a Modbus HOST/INPUT, or mqtt://HOST/TOPIC?",
		orElse: answerNone, parse: checked(checkContact), after: "ocpp",
	},
}

// interview sets the flags of init that were not given, from answers.
func interview(cmd *cobra.Command) error {
	answers := bufio.NewScanner(cmd.InOrStdin())
	for _, q := range initQuestions {
		if q.after != "" && (!cmd.Flags().Changed(q.after) || cmd.Flag(q.after).Value.String() == "false") {
			continue
		}
		if err := q.ask(cmd, answers); err != nil {
			return err
		}
	}
	return nil
}

// ask repeats the question until it has a good answer.
func (q initQuestion) ask(cmd *cobra.Command, answers *bufio.Scanner) error {
	if q.orElse != "" {
		q.text += " [" + q.orElse + "]"
	}
	for !cmd.Flags().Changed(q.flag) {
		cmd.PrintErr(q.text, " ")
		more, err := scan(cmd, answers)
		if err != nil {
			return err
		}
		answer := cmp.Or(strings.TrimSpace(answers.Text()), q.orElse)
		switch {
		case answer == "" && !more:
			return fmt.Errorf("there was no answer: give --%s", q.flag)
		case answer == q.orElse && slices.Contains([]string{answerNone, answerAny, answerNo}, answer):
			return nil
		}
		if value, err := q.parse(answer); err != nil {
			cmd.PrintErrln(err)
		} else if cmd.Flags().Set(q.flag, value) != nil {
			cmd.PrintErrln(cmp.Or(q.hint, "that cannot be read"))
		}
	}
	return nil
}

// checked returns a parse that keeps the answer as it is. The check may be nil.
func checked(check func(answer string) error) func(string) (string, error) {
	return func(answer string) (string, error) {
		if check == nil {
			return answer, nil
		}
		return answer, check(answer)
	}
}

func parseYes(answer string) (string, error) {
	switch strings.ToLower(answer) {
	case "y", "yes":
		return "true", nil
	case "n", answerNo:
		return "false", nil
	}
	return "", errors.New("give yes or no")
}

func checkPreset(answer string) error {
	if !slices.Contains(v1alpha1.ModbusPresets(), v1alpha1.ModbusPreset(answer)) {
		return errors.New("give one of " + meterPresets())
	}
	return nil
}

func checkContact(answer string) error {
	_, err := scaffold.ParseContact(answer)
	return err
}

// amount takes either decimal mark, and so not 1,000 or 1.000, which could be one or a thousand.
var amount = regexp.MustCompile(`^(0|[1-9]\d*)([.,]\d\d?)?$`)

func parseAmount(answer string) (string, error) {
	if !amount.MatchString(answer) {
		return "", errors.New("give a number such as 32 or 7.4, with no unit and at most two decimals")
	}
	return strings.ReplaceAll(answer, ",", "."), nil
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
