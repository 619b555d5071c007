package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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

// influxPatience is how long a command waits for an InfluxDB that takes nothing.
const influxPatience = 3 * time.Second

var errNotStored = errors.New("not every point was stored")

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
	config.Organisation = cmp.Or(f.organisation, os.Getenv("INFLUX_ORG"))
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

// finishExport gives the queue time to empty, and says what came of it.
func finishExport(ctx context.Context, cmd *cobra.Command, x *influx.Exporter) (whole bool) {
	if x == nil {
		return true
	}
	drained := x.Drain(ctx, influxPatience)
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

func uploadCommand() *cobra.Command {
	var flags influxFlags
	cmd := &cobra.Command{
		Use:   "upload [RESULTS...]",
		Short: "Send earlier runs' measurements to InfluxDB",
		Long: `Send the measurements in results folders to InfluxDB. Points that are there already stay single.
With no folder, send what earlier runs left queued for that bucket.`,
		Example: "  airloop upload results/* --influx-url http://localhost:8086",
		RunE: cli.Action(func(cmd *cobra.Command, folders []string) error {
			config, err := flags.config()
			if err != nil {
				return err
			}
			if config == nil {
				return cli.Bad(errors.New("upload needs --influx-url"))
			}
			if len(folders) == 0 {
				return uploadQueue(cmd, &flags)
			}
			var errs []error
			for _, folder := range folders {
				errs = append(errs, uploadFolder(cmd, config.Target, folder))
			}
			return errors.Join(errs...)
		}),
	}
	flags.add(cmd)
	return cmd
}

func uploadQueue(cmd *cobra.Command, flags *influxFlags) error {
	exporter, err := flags.exporter()
	if err != nil {
		return err
	}
	if whole := finishExport(cmd.Context(), cmd, exporter); !whole {
		return errNotStored
	}
	return nil
}

func uploadFolder(cmd *cobra.Command, target influx.Target, folder string) error {
	run, err := influx.CheckFolder(folder)
	if err != nil {
		return cli.Bad(err)
	}
	tally, err := influx.Upload(cmd.Context(), target, folder, run)
	status := &influx.Status{URL: target.URL, Bucket: target.Bucket, Tally: tally}
	fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", folder, influxWords(status))
	if err == nil && tally.Dropped > 0 {
		return fmt.Errorf("%s: %w", folder, errNotStored)
	}
	return err
}
