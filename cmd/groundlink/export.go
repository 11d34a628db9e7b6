package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/cmd/groundlink/internal/export"
	"groundlink/cmd/groundlink/internal/report"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export", Short: "Write a station's frames or telemetry for a time range", Args: noArguments}
	flags, filter, options := cmd.Flags(), frameFilterFlags(cmd), export.Options{}
	var from, to time.Time
	flags.Var(timeFlag{&from}, "from", "the earliest frame; UTC unless it has a zone (default: the oldest)")
	flags.Var(timeFlag{&to}, "to", "the first time that is too late (default: none)")
	addFormatFlag(cmd, &options.Format, "csv", report.JSON, report.KISS, "pcap")
	flags.BoolVar(&options.Packets, "packets", false, "write packets instead of frames")
	flags.BoolVar(&options.Telemetry, "telemetry", false, "write each named value instead of frames")
	flags.StringSliceVar(&options.Values, "value", nil, "write only the telemetry with this `NAME`; may be repeated")
	return asClient(cmd, func(ctx context.Context, client *groundlink.Client, _ []string) error {
		if flags.Changed("from") {
			filter.FromTime = timestamppb.New(from)
		}
		if flags.Changed("to") {
			filter.ToTime = timestamppb.New(to)
		}
		out := bufio.NewWriter(cmd.OutOrStdout())
		write, err := export.New(out, options)
		if err != nil {
			return usageError{err}
		}
		count := 0
		for frame, err := range client.Archived(ctx, &pb.ListFramesRequest{Filter: filter}) {
			count++
			if err == nil {
				err = write(frame)
			}
			if err != nil {
				return errors.Join(err, out.Flush())
			}
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "%d frames%s\n", count, when(count == 0, "; check the time range, which is in UTC, and the filters"))
		return errors.Join(write(nil), out.Flush())
	})
}
