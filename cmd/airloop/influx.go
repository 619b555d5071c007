package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/quantity"
)

const (
	// influxPatience is how long a command waits for an InfluxDB that takes nothing.
	influxPatience = 3 * time.Second
	// influxPauseAfterRun is the longest pause that a finished run sits out when InfluxDB asks for one.
	influxPauseAfterRun = 30 * time.Second
	// influxProgressGap is the least time between two lines of progress.
	influxProgressGap = 2 * time.Second
)

type influxFlags struct {
	url          string
	bucket       string
	organisation string
	tokenFile    string
	limit        string
}

func (f *influxFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.url, "influx-url", "", "also write measurements to the InfluxDB at `URL`")
	cmd.Flags().StringVar(&f.bucket, "influx-bucket", "",
		"its bucket, or in 1.8 its database: `NAME` (default: $INFLUX_BUCKET, or airloop)")
	cmd.Flags().StringVar(&f.organisation, "influx-org", "", "its organisation's `NAME` (default: $INFLUX_ORG)")
	cmd.Flags().StringVar(&f.tokenFile, "influx-token-file", "", "a `FILE` with its token (default: $INFLUX_TOKEN)")
	cmd.Flags().StringVar(&f.limit, "influx-queue", "",
		"keep up to `SIZE` of points on disk while it is away (default 256MB)")
}

// config returns nil without --influx-url.
func (f *influxFlags) config() (_ *influx.Config, err error) {
	if *f == (influxFlags{}) {
		return nil, nil
	}
	if f.url == "" {
		return nil, cli.Bad(errors.New("the other --influx flags go with --influx-url"))
	}
	config := new(influx.Config)
	config.Bucket = cmp.Or(f.bucket, os.Getenv("INFLUX_BUCKET"), influx.DefaultBucket)
	config.Organisation = cmp.Or(f.organisation, influx.OrganisationIn(f.url), os.Getenv("INFLUX_ORG"))
	if config.URL, err = influx.ParseURL(f.url); err != nil {
		return nil, cli.Bad(fmt.Errorf("--influx-url: %w", err))
	}
	if config.Token, err = cli.ReadSecret("--influx-token-file", f.tokenFile, "INFLUX_TOKEN"); err != nil {
		return nil, err
	}
	if config.Limit, err = f.queueBytes(); err != nil {
		return nil, cli.Bad(fmt.Errorf("--influx-queue: %w", err))
	}
	return config, nil
}

func (f *influxFlags) queueBytes() (int64, error) {
	if f.limit == "" {
		return influx.DefaultLimit, nil
	}
	size, err := quantity.Bytes(f.limit)
	if err == nil && size < influx.LeastLimit {
		return 0, errors.New("give at least 1MB")
	}
	return size, err
}

// exporter returns nil without --influx-url.
func (f *influxFlags) exporter() (*influx.Exporter, error) {
	config, err := f.config()
	if config == nil {
		return nil, err
	}
	h, err := home.Find()
	if err != nil {
		return nil, err
	}
	config.Dir = influx.CommandQueue(h.Path(home.Queues), config.Target)
	config.Log = slog.New(slog.DiscardHandler)
	return influx.Start(*config)
}

// finishExport ends a run's export, if it has one.
func finishExport(ctx context.Context, cmd *cobra.Command, x *influx.Exporter) {
	if x != nil {
		emptyQueue(ctx, cmd, x, influxPauseAfterRun)
	}
}

// emptyQueue gives the queue time to empty, and says what came of it.
func emptyQueue(ctx context.Context, cmd *cobra.Command, x *influx.Exporter, longestPause time.Duration) (whole bool) {
	patience := influx.Patience{Silence: influxPatience, Pause: longestPause}
	drained := x.Drain(ctx, patience, influxProgress(cmd.ErrOrStderr(), "InfluxDB"))
	x.Close()
	status := x.Status()
	whole = drained && status.Dropped == 0
	if !whole {
		fmt.Fprint(cmd.ErrOrStderr(), "warning: ")
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "InfluxDB:", influxWords(status))
	if !drained {
		fmt.Fprintln(cmd.ErrOrStderr(), "The rest goes with the next run to that bucket, or with airloop upload.")
	}
	return whole
}

// influxProgress returns a function that prints each pause, and now and then how far a transfer has come.
func influxProgress(out io.Writer, label string) func(influx.Progress) {
	printedAt := time.Now()
	return func(p influx.Progress) {
		tooSoon := time.Since(printedAt) < influxProgressGap
		if p.Wait == 0 && (tooSoon || p.Done == p.Total) {
			return
		}
		printedAt = time.Now()
		text := fmt.Sprintf("%s: %d of %d points", label, p.Done, p.Total)
		if p.Wait > 0 {
			text += fmt.Sprintf("; waiting %v, because it cannot %v", p.Wait.Round(time.Second), p.Cause)
		}
		fmt.Fprintln(out, cli.Printable(text))
	}
}

func influxWords(s *influx.Status) string {
	words := []string{
		fmt.Sprintf("%d points sent to %s at %s, %d queued, %d dropped", s.Sent, s.Bucket, s.URL, s.Queued, s.Dropped),
	}
	if s.Dropped > 0 {
		words = append(words, "the last were dropped because "+s.Cause)
	}
	if s.Error != "" {
		words = append(words, "cannot "+s.Error)
	}
	return cli.Printable(strings.Join(words, "; "))
}
