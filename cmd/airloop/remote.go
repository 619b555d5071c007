package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/internal/api"
	"github.com/airloop/airloop/internal/cli"
	"github.com/airloop/airloop/internal/home"
	"github.com/airloop/airloop/internal/testbed"
)

// dialController finds the address and the token, and tries them.
func dialController(ctx context.Context, address string) (api.Client, error) {
	local, err := cli.LocalController()
	client := api.Client{URL: local.URL, Token: os.Getenv("AIRLOOP_TOKEN")}
	if address != "local" {
		client.URL, err = api.ParseURL(address)
		err = cli.Bad(err)
	}
	if err != nil {
		return client, fmt.Errorf("--controller: %w", err)
	}
	if client.Token == "" && home.SameAddress(client.URL, local.URL) {
		client.Token = local.Token
	}
	_, err = client.About(ctx)
	if _, unreachable := errors.AsType[*net.OpError](err); unreachable {
		err = fmt.Errorf("%w: is airloop controller running?", err)
	}
	return client, err
}

type remote struct{ api.Client }

func (r remote) run(ctx context.Context, job testbed.Job, p *progress) error {
	// Not cut short by Ctrl-C, or a run might start that nobody stops.
	started, err := r.Start(context.WithoutCancel(ctx), job.Experiment.Text)
	if err != nil {
		return err
	}
	job.Summary.Run = started.ID
	follower := api.Follower{Client: r.Client, ID: started.ID, Record: job.Record, Waiting: p.waiting}
	summary, err := follower.Follow(ctx)
	if _, unreachable := errors.AsType[*net.OpError](err); unreachable && p.elapsed > 0 {
		return nil // the summary stays unfinished, and is made from the rows so far
	} else if err != nil {
		return err
	}
	if !summary.Covers(job.Experiment) {
		return errors.New("the controller's summary is of another experiment")
	}
	*job.Summary = *summary
	return nil
}

func stopCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use: "stop RUN", Short: "Interrupt one of a controller's runs", Args: cli.One("the name of a run"),
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			client, err := dialController(cmd.Context(), address)
			if err != nil {
				return err
			}
			summary, err := client.StopAndWait(cmd.Context(), args[0])
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "Run %s has ended: %s.\n", args[0], summary.Status)
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&address, "controller", "local", "the controller's `URL`")
	return cmd
}
