package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/notify"
	layout "github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// answerWithin outlasts the handing over of the duty from a worker that has died.
const answerWithin = 15 * time.Second

func answerCommands() []*cobra.Command {
	return []*cobra.Command{
		answerCommand(alerts.Acknowledge, "Say that somebody is on the way, which stops the escalation", "ack"),
		answerCommand(alerts.Confirm, "Mark alerts as true, which also acknowledges them", "true"),
		answerCommand(alerts.Dismiss, "Mark alerts as false, which also resolves them", "false"),
		answerCommand(alerts.Resolve, "Close alerts"),
		answerCommand(alerts.Silence, "Hold alerts back for a while, or a resident's alerts of one kind"),
	}
}

func answerCommand(action alerts.Action, summary string, aliases ...string) *cobra.Command {
	answer, length := alerts.Answer{Action: action}, ""
	cmd := &cobra.Command{Use: string(action) + " PIPELINE ID... --brokers HOST:PORT", Short: summary, Aliases: aliases, Args: cobra.MinimumNArgs(2)}
	cmd.Flags().StringVar(&answer.By, "by", "", "who answers, by `NAME` (default: user@host)")
	cmd.Flags().StringVar(&answer.Note, "note", "", "`TEXT` to keep with the answer")
	cmd.Flags().StringVar(&answer.Key, "key", "", "the resident or room, by `KEY`; needed only where the id does not tell")
	if action == alerts.Silence {
		cmd.Use, cmd.Args = "silence PIPELINE (ID... | --key KEY --kind KIND) --for DURATION --brokers HOST:PORT", cobra.MinimumNArgs(1)
		cmd.Flags().StringVar(&length, "for", "", "how long, as a `DURATION` such as 15m; 0 ends a silence")
		cmd.Flags().StringVar(&answer.Kind, "kind", "", "silence the key's alerts of this `KIND`, new ones too, but never a critical one")
		_ = cmd.MarkFlagRequired("for") // it is defined just above
	}
	return onSite(cmd, func(ctx context.Context, s *liveSite, args []string) error {
		if answer.By = cmp.Or(answer.By, site.Whoami()); action == alerts.Silence {
			d, err := schemas.ParseDuration(length)
			if answer.For = &d; err != nil {
				return usagef("--for: %w", err)
			}
		}
		answers, err := s.address(answer, args[1:])
		for _, answer := range answers {
			err = cmp.Or(err, s.send(ctx, answer))
		}
		return err
	})
}

// address returns an answer for each id, or none if any of them is wrong.
func (s *liveSite) address(answer alerts.Answer, ids []string) (answers []alerts.Answer, err error) {
	if (len(ids) == 0) != (answer.Kind != "") || answer.Kind != "" && answer.Key == "" {
		return nil, usagef("give the ids of alerts, or else --key and --kind")
	}
	if answer.Kind != "" {
		kinds := alerts.Kinds(s.plan)
		if !slices.Contains(kinds, answer.Kind) && !slices.ContainsFunc(s.All(), func(a alerts.Alert) bool { return a.Kind == answer.Kind }) {
			return nil, usagef("--kind: no node raises alerts of kind %q%s", answer.Kind, suggest.Hint(answer.Kind, kinds))
		}
		answers = append(answers, answer)
	}
	for _, id := range ids {
		a, err := s.find(id, answer.Key)
		if err != nil {
			return nil, err
		}
		answers = append(answers, answer)
		answers[len(answers)-1].Key, answers[len(answers)-1].ID = a.Key, a.ID
	}
	if err := s.Board.Vet(answers[0]); err != nil {
		return nil, exit{statusUsage, err}
	}
	return answers, nil
}

// send writes an answer, and prints what became of it.
func (s *liveSite) send(ctx context.Context, answer alerts.Answer) error {
	token, err := alerts.Send(ctx, s.Site, answer)
	if err != nil {
		return err
	}
	name := cmp.Or(short(answer.ID), answer.Kind+" alerts") + " of " + answer.Key
	outcome := "the answer is kept, and takes effect once a worker runs"
	if onDuty, _ := notify.OnDuty(ctx, s.Site); onDuty { // the answer is safe, whatever fails from here on
		ctx, cancel := context.WithTimeout(ctx, answerWithin)
		defer cancel()
		switch e, err := s.Await(ctx, token); {
		case err != nil:
		case e.Alert != nil:
			outcome = s.state(*e.Alert)
		case *answer.For == 0:
			outcome = "no longer silenced"
		default:
			outcome = "silenced until " + s.local(e.Time.Add(time.Duration(*answer.For)))
		}
	}
	_, err = fmt.Fprintln(s.out, layout.Printable(name+": "+outcome))
	return err
}
