package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/airloop/airloop/cmd/internal/cli"
	"github.com/airloop/airloop/internal/experiment/influx"
	"github.com/airloop/airloop/internal/host/home"
)

var errNotStored = errors.New("not every point was stored")

type uploadFlags struct {
	influx    influxFlags
	fromStart bool
}

func uploadCommand() *cobra.Command {
	var f uploadFlags
	cmd := &cobra.Command{
		Use:   "upload [RESULTS...]",
		Short: "Send earlier runs' measurements to InfluxDB",
		Long: `Send the measurements in results folders to InfluxDB. Points that are there already stay single.
An upload that was cut short goes on from where it was.
With no folder, send what earlier runs left queued for that bucket.`,
		Example: "  airloop upload results/* --influx-url http://localhost:8086",
		RunE:    cli.Action(f.upload),
	}
	f.influx.add(cmd)
	cmd.Flags().BoolVar(&f.fromStart, "from-start", false, "also send what an unfinished upload has sent already")
	return cmd
}

func (f *uploadFlags) upload(cmd *cobra.Command, folders []string) error {
	config, err := f.influx.config()
	if err != nil {
		return err
	}
	if config == nil {
		return cli.Bad(errors.New("upload needs --influx-url"))
	}
	if len(folders) == 0 {
		return f.uploadQueue(cmd)
	}
	return f.uploadFolders(cmd, config.Target, folders)
}

func (f *uploadFlags) uploadQueue(cmd *cobra.Command) error {
	exporter, err := f.influx.exporter()
	if err != nil {
		return err
	}
	if whole := emptyQueue(cmd.Context(), cmd, exporter, influx.BusyPatience); !whole {
		return errNotStored
	}
	return nil
}

// uploadFolders goes past a folder that is at fault, and stops when the server is.
func (f *uploadFlags) uploadFolders(cmd *cobra.Command, target influx.Target, paths []string) error {
	uploader := influx.NewUploader(target, bookmarkDir(target))
	defer uploader.Close()
	var errs []error
	for _, path := range paths {
		folder, err := influx.CheckFolder(path)
		if err != nil {
			errs = append(errs, cli.Bad(err))
			continue
		}
		if f.fromStart {
			uploader.Rewind(folder)
		}
		if earlier := uploader.Earlier(folder); earlier > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s: going on after %d points; --from-start sends those again\n", path, earlier)
		}
		tally, err := uploader.Upload(cmd.Context(), folder, influxProgress(cmd.ErrOrStderr(), path))
		status := &influx.Status{URL: target.URL, Bucket: target.Bucket, Tally: tally}
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", path, influxWords(status))
		if err != nil {
			fmt.Fprintln(cmd.ErrOrStderr(), "The upload is unfinished. The same command goes on from here.")
			if cmd.Context().Err() != nil {
				err = errors.New("interrupted")
			}
			return errors.Join(append(errs, err)...)
		}
		if tally.Dropped > 0 {
			errs = append(errs, fmt.Errorf("%s: %w", path, errNotStored))
		}
	}
	uploader.Finish()
	return errors.Join(errs...)
}

// bookmarkDir returns "" for a user without a home, who can still upload.
func bookmarkDir(target influx.Target) string {
	h, err := home.Find()
	if err != nil {
		return ""
	}
	return influx.CommandQueue(h.Path(home.Queues), target)
}
