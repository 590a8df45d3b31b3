package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// clusterFlags are the flags of every command that talks to Kafka.
type clusterFlags struct {
	brokers string
}

func (f *clusterFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.brokers, "brokers", "b", "", "the Kafka brokers, as `HOST:PORT`, with commas between")
}

// require is register for a command that cannot do without.
func (f *clusterFlags) require(cmd *cobra.Command) {
	f.register(cmd)
	_ = cmd.MarkFlagRequired("brokers") // it is defined just above
}

// connect returns a client, which must be closed.
func (f *clusterFlags) connect(ctx context.Context) (*kafka.Client, error) {
	config, err := kafka.ConfigFromEnv(f.brokers)
	if err != nil {
		return nil, exit{statusUsage, err}
	}
	return kafka.Connect(ctx, config)
}

// bareName reports whether an argument is no file, and does not look like one.
func bareName(arg string) bool {
	_, err := os.Stat(arg)
	return err != nil && !strings.ContainsAny(arg, `/\`) && !strings.HasSuffix(arg, ".cue")
}

// siteName returns the name of the pipeline that an argument stands for: a file, a
// package, or else the name itself, which serves when the file is broken or not at hand.
func (f *pipelineFlags) siteName(arg string) (string, error) {
	if bareName(arg) {
		return arg, nil
	}
	plan, err := f.load(arg)
	if err != nil {
		return "", fmt.Errorf("%w\nthe pipeline's name will do in place of its file", err)
	}
	return plan.Name, nil
}

// readLog reads a site's versions. It fails if there are none.
func readLog(ctx context.Context, s site.Site) (*site.Log, error) {
	log := &site.Log{Site: s}
	if err := log.Update(ctx); err != nil {
		return nil, err
	}
	_, err := log.Current()
	return log, err
}

// published reports whether an argument names a version on a control topic.
func published(arg string) bool {
	at := strings.LastIndex(arg, "@")
	_, err := os.Stat(arg)
	return err != nil && at > 0 && !strings.ContainsAny(arg[at:], `/\.`)
}

// untaggable is the error of tags that would do nothing.
func untaggable(arg string) error {
	return usagef("%s is evaluated already, so tags cannot change it; name the pipeline's file instead", arg)
}

// loadVersion is load that also takes PIPELINE@VERSION, PIPELINE@live and PIPELINE@shadow,
// from the control topics. The client is nil without --brokers.
func (f *pipelineFlags) loadVersion(ctx context.Context, client *kafka.Client, arg string) (*graph.Plan, error) {
	if !published(arg) {
		if client != nil && bareName(arg) {
			return nil, usagef("%s: no such file or folder; for the version in force, write %[1]s@live", arg)
		}
		return f.load(arg)
	}
	if client == nil {
		return nil, exit{statusUsage, errors.New(arg + " names a published version; add --brokers")}
	}
	at := strings.LastIndex(arg, "@")
	version := arg[at+1:]
	name, err := f.siteName(arg[:at])
	if err != nil {
		return nil, err
	}
	log, err := readLog(ctx, site.Site{Client: client, Name: name, Shadow: version == "shadow"})
	if err != nil {
		return nil, err
	}
	found, err := log.Current()
	if version != "live" && version != "shadow" {
		found, err = log.Find(version)
	}
	if err != nil {
		return nil, err
	}
	return log.Load(ctx, found.Version, found.Generation)
}
