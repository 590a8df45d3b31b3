package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

func init() { commands = append(commands, usersCommand) }

func usersCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:     "users --users FILE",
		Short:   "List, add and remove the console's users",
		Long:    "List the users in the file that `fuseline run --users` reads. A change holds at once, without a restart.",
		Example: "  fuseline users add night-nurse --role carer --users users.json",
		GroupID: groupRun,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			accounts, err := access.ReadAccounts(path)
			for _, name := range slices.Sorted(maps.Keys(accounts)) {
				fmt.Fprintf(cmd.OutOrStdout(), "%-6s  %s\n", accounts[name].Role, name)
			}
			return err
		},
	}
	cmd.PersistentFlags().StringVar(&path, "users", "", "the `FILE` of users")
	_ = cmd.MarkPersistentFlagRequired("users") // it exists
	cmd.AddCommand(addUserCommand(&path), &cobra.Command{
		Use:   "remove NAME --users FILE",
		Short: "Remove a user, and so end their sessions",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return access.EditAccounts(path, func(accounts access.Accounts) error {
				if _, ok := accounts[args[0]]; !ok {
					return fmt.Errorf("%s has no user %q", path, args[0])
				}
				delete(accounts, args[0])
				return nil
			})
		},
	})
	return cmd
}

func addUserCommand(path *string) *cobra.Command {
	var role string
	cmd := &cobra.Command{
		Use:   "add NAME --role ROLE --users FILE",
		Short: "Add a user, or give one a new role and password",
		Long:  "Add a user, or give one a new role and password. The password is asked for, or read from the standard input.",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			user := access.User{Name: args[0], Role: access.Role(role)}
			if err := user.Check(); err != nil {
				return exit{statusUsage, err}
			}
			password, err := readPassword(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			account, err := access.NewAccount(user.Role, password, access.Rounds)
			if err != nil {
				return exit{statusUsage, err}
			}
			return access.EditAccounts(*path, func(accounts access.Accounts) error {
				accounts[user.Name] = account
				return nil
			})
		},
	}
	cmd.Flags().StringVar(&role, "role", "", "viewer looks; carer also answers alerts; admin also swaps, exports and erases")
	_ = cmd.MarkFlagRequired("role") // it exists
	return cmd
}

func readPassword(prompts io.Writer) (string, error) {
	in := int(os.Stdin.Fd())
	if !term.IsTerminal(in) {
		line, err := bufio.NewReader(textfile.Unmarked(os.Stdin)).ReadString('\n')
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return strings.TrimRight(line, "\r\n"), err
	}
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Once more: "} {
		fmt.Fprint(prompts, prompt)
		password, err := term.ReadPassword(in)
		if fmt.Fprintln(prompts); err != nil {
			return "", err
		}
		typed[i] = string(password)
	}
	if typed[0] != typed[1] {
		return "", errors.New("the passwords differ")
	}
	return typed[0], nil
}
