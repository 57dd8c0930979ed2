package agent

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/site/messages"
)

// maxRecentCommands bounds the commands that are taken in twice messages.CommandLife.
const maxRecentCommands = 32

// recentCommands holds when each command came, by its id, for as long as a repeat could pass for new.
type recentCommands map[string]time.Time

var errRepeated = errors.New("the command has been taken already")

// admit returns nil for a command that is on time and new.
func (r recentCommands) admit(now time.Time, c messages.Command) error {
	maps.DeleteFunc(r, func(_ string, at time.Time) bool { return now.Sub(at) > 2*messages.CommandLife })
	switch _, repeated := r[c.ID]; {
	case repeated:
		return errRepeated
	case now.Sub(c.At).Abs() > messages.CommandLife:
		return fmt.Errorf("the command is dated %v from the agent's time: it came late, or a clock is wrong", now.Sub(c.At).Abs().Round(time.Second))
	case len(r) >= maxRecentCommands:
		return errors.New("there are too many commands: wait a minute")
	}
	r[c.ID] = now
	return nil
}

// handleCommand carries out a message if it is a command, and answers once the charger has.
func (s *liveSite) handleCommand(m mqtt.Message) {
	for _, client := range s.cfg.Site.Commanders() {
		// A retained command would be carried out again after each restart.
		if m.Topic == config.CommandTopic(s.cfg.Network.Identity(client), s.cfg.Name) && !m.Retain && len(m.Payload) > 0 {
			s.runCommand(client, m.Payload)
		}
	}
}

func (s *liveSite) runCommand(client string, payload []byte) {
	command, err := messages.ParseCommand(payload)
	topic, log := config.AnswerTopic(s.cfg.Identity(), client), s.runner.options.Logger
	answer := func(err error) {
		a := messages.Answer{Version: messages.Version, ID: command.ID}
		if err != nil {
			a.Error = err.Error()
		}
		log.Info("answered a command", "client", client, "action", command.Action, "error", err)
		data, _ := json.Marshal(a) // It holds only text.
		s.client.Load().Publish(mqtt.Message{Topic: topic, Payload: data})
	}
	if err == nil {
		if s.commands == nil {
			s.commands = recentCommands{}
		}
		err = s.commands.admit(time.Now(), command) // The sender dates it by a system clock too.
	}
	commander, takesCommands := s.charger.driver.(device.Commander)
	switch {
	case errors.Is(err, errRepeated): // The first gets the answer.
	case err != nil:
		answer(err)
	case s.charger.driver == nil:
		answer(errors.New("the charger is not connected"))
	case !takesCommands:
		answer(device.ErrNoCommands)
	default:
		go func() {
			ctx, cancel := context.WithTimeout(context.Background(), device.CommandWithin)
			defer cancel()
			answer(commander.Command(ctx, command.Command))
		}()
	}
}
