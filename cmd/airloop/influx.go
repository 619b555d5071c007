package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/experiment/results"
	"github.com/airloop/airloop/internal/host/home"
	"github.com/airloop/airloop/internal/text/quantity"
)

// influxPatience is how long a command waits for an InfluxDB that takes nothing.
const influxPatience = 3 * time.Second

type influxFlags struct{ url, bucket, organisation, tokenFile, limit string }

func (f *influxFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.url, "influx-url", "", "also write measurements to the InfluxDB at `URL`")
	cmd.Flags().StringVar(&f.bucket, "influx-bucket", "", "its bucket, or in 1.8 its database: `NAME` (default: $INFLUX_BUCKET, or airloop)")
	cmd.Flags().StringVar(&f.organisation, "influx-org", "", "its organisation's `NAME` (default: $INFLUX_ORG)")
	cmd.Flags().StringVar(&f.tokenFile, "influx-token-file", "", "a `FILE` with its token (default: $INFLUX_TOKEN)")
	cmd.Flags().StringVar(&f.limit, "influx-queue", "", "keep up to `SIZE` of points on disk while it is away (default 256MB)")
}

// config returns nil without --influx-url.
func (f *influxFlags) config() (_ *influx.Config, err error) {
	if f.url == "" && *f != (influxFlags{}) {
		return nil, cli.Bad(errors.New("the other --influx flags go with --influx-url"))
	} else if f.url == "" {
		return nil, nil
	}
	c := &influx.Config{Limit: influx.DefaultLimit}
	c.Bucket, c.Organisation = cmp.Or(f.bucket, os.Getenv("INFLUX_BUCKET"), "airloop"), cmp.Or(f.organisation, os.Getenv("INFLUX_ORG"))
	if c.URL, err = influx.ParseURL(f.url); err != nil {
		return nil, cli.Bad(fmt.Errorf("--influx-url: %w", err))
	}
	if c.Token, err = cli.ReadSecret("--influx-token-file", f.tokenFile, "INFLUX_TOKEN"); err != nil {
		return nil, err
	}
	if f.limit != "" {
		if c.Limit, err = quantity.Bytes(f.limit); err != nil || c.Limit < influx.LeastLimit {
			return nil, cli.Bad(fmt.Errorf("--influx-queue: %w", cmp.Or(err, errors.New("give at least 1MB"))))
		}
	}
	return c, nil
}

// exporter returns nil without --influx-url. Commands that write to one bucket share their queues.
func (f *influxFlags) exporter() (*influx.Exporter, error) {
	config, err := f.config()
	if config == nil {
		return nil, err
	}
	h, err := home.Find()
	if err != nil {
		return nil, err
	}
	bucket := sha256.Sum256([]byte(config.URL + "\n" + config.Organisation + "\n" + config.Bucket))
	config.Dir, config.Log = h.Path(home.Queues, fmt.Sprintf("%x", bucket[:6])), slog.New(slog.DiscardHandler)
	return influx.Start(*config)
}

// finishExport gives the queue time to empty, and says what came of it.
func finishExport(ctx context.Context, cmd *cobra.Command, x *influx.Exporter) (whole bool) {
	if x == nil {
		return true
	}
	drained := x.Drain(ctx, influxPatience)
	x.Close()
	status := x.Status()
	if whole = drained && status.Dropped == 0; !whole {
		fmt.Fprint(cmd.ErrOrStderr(), "warning: ")
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "InfluxDB:", influxWords(status))
	if !drained {
		fmt.Fprintln(cmd.ErrOrStderr(), "The rest goes with the next run to that bucket, or with airloop upload.")
	}
	return whole
}

func influxWords(s *influx.Status) string {
	words := []string{fmt.Sprintf("%d points sent to %s at %s, %d queued, %d dropped", s.Sent, s.Bucket, s.URL, s.Queued, s.Dropped)}
	if s.Dropped > 0 {
		words = append(words, "the last were dropped because "+s.Cause)
	}
	if s.Error != "" {
		words = append(words, "cannot "+s.Error)
	}
	return printable(strings.Join(words, "; "))
}

func uploadCommand() *cobra.Command {
	var flags influxFlags
	cmd := &cobra.Command{
		Use: "upload [RESULTS...]", Short: "Send earlier runs' measurements to InfluxDB",
		Long:    "Send the measurements in results folders to InfluxDB. Points that are there already stay single.\nWith no folder, send what earlier runs left queued for that bucket.",
		Example: "  airloop upload results/* --influx-url http://localhost:8086",
		RunE: cli.Action(func(cmd *cobra.Command, folders []string) error {
			config, err := flags.config()
			if config == nil {
				return cmp.Or(err, cli.Bad(errors.New("upload needs --influx-url")))
			} else if len(folders) == 0 {
				x, err := flags.exporter()
				if err == nil && !finishExport(cmd.Context(), cmd, x) {
					err = errors.New("not every point was stored")
				}
				return err
			}
			var errs []error
			for _, folder := range folders {
				errs = append(errs, upload(cmd, config.Target, folder))
			}
			return errors.Join(errs...)
		}),
	}
	flags.add(cmd)
	return cmd
}

func upload(cmd *cobra.Command, target influx.Target, folder string) error {
	run, err := results.ReadSummary(folder)
	if err == nil && (run.Run == "" || run.Started.IsZero()) {
		err = fmt.Errorf("%s: its summary lacks run or started, from which points get their tags and times", folder)
	}
	if err == nil {
		err = results.ReadMetrics(folder, func(results.Row) {})
	}
	if err != nil {
		return cli.Bad(err)
	}
	tally, err := influx.Upload(cmd.Context(), target, folder, run)
	fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", folder, influxWords(&influx.Status{URL: target.URL, Bucket: target.Bucket, Tally: tally}))
	if err == nil && tally.Dropped > 0 {
		err = fmt.Errorf("%s: not every point was stored", folder)
	}
	return err
}
