package cli

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

func init() { commands = append(commands, brokerCommand) }

func brokerCommand() *cobra.Command {
	var config kafka.EmbeddedConfig
	cmd := &cobra.Command{
		Use:     "broker",
		GroupID: groupRun,
		Short:   "Run the embedded Kafka-protocol broker on its own",
		Long: `Run the embedded Kafka-protocol broker until it is interrupted. Once it is ready, it
prints its address, as --brokers takes it, on standard output.

It is for trials and tests: it has no replication, encryption or login. A real site
needs a real Kafka.`,
		Example: "  fuseline broker --listen 127.0.0.1:9092 --data ./broker-data",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return serveBroker(cmd, config) },
	}
	cmd.Flags().StringVar(&config.Listen, "listen", "127.0.0.1:9092", "listen on `HOST:PORT`; port 0 picks a free one")
	cmd.Flags().StringVar(&config.DataDir, "data", "", "keep the topics in the folder `DIR` (default: in memory)")
	return cmd
}

func serveBroker(cmd *cobra.Command, config kafka.EmbeddedConfig) error {
	host, port, _ := net.SplitHostPort(config.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return usagef("--listen %q: want HOST:PORT, such as 127.0.0.1:9092", config.Listen)
	}
	broker, err := kafka.StartEmbedded(config)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%w; choose another port with --listen", err)
	} else if err != nil {
		return err
	}
	defer broker.Close()

	storage := "in memory only (--data keeps them)"
	if config.DataDir != "" {
		storage = "in " + config.DataDir
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Embedded broker listening on %s, with its topics %s. Ctrl-C stops it.\n", broker.Addr(), storage)
	if host != "localhost" && !net.ParseIP(host).IsLoopback() {
		fmt.Fprintln(cmd.ErrOrStderr(), "Warning: anyone who can reach that address can read and write every topic.")
	}
	fmt.Fprintln(cmd.OutOrStdout(), broker.Addr())
	<-cmd.Context().Done()
	return nil
}
