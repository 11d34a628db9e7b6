package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/cmd/groundlink/internal/report"
	"groundlink/internal/text"
)

func auditCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "audit", Short: "Show who asked for which change, oldest first", Args: noArguments}
	flags := cmd.Flags()
	caller := flags.String("caller", "", "show only the entries of the caller with this `NAME`")
	since, format := new(time.Duration), new(string)
	flags.Var(durationFlag{since}, "since", "show only entries from this long ago, such as 2h or 7d")
	count := flags.Uint32("count", 50, "show the newest `N` entries; 0 shows all")
	addFormatFlag(cmd, format, report.Text, report.JSON)
	return asClient(cmd, briefly(func(ctx context.Context, client *groundlink.Client, _ []string) error {
		request := &pb.ListAuditEntriesRequest{Caller: *caller}
		if *since > 0 {
			request.FromTime = timestamppb.New(time.Unix(max(0, time.Now().Add(-*since).Unix()), 0))
		}
		entries, err := newestEntries(ctx, client, request, *count)
		if err != nil {
			return err
		}
		slices.Reverse(entries)
		if *format == report.Text {
			return printAudit(cmd.OutOrStdout(), entries)
		}
		for i := 0; i < len(entries) && err == nil; i++ {
			err = printMessage(cmd.OutOrStdout(), entries[i])
		}
		return err
	}))
}

// newestEntries reads up to count entries, or all if that is 0.
func newestEntries(ctx context.Context, client *groundlink.Client, request *pb.ListAuditEntriesRequest, count uint32) (entries []*pb.AuditEntry, _ error) {
	const fullPage = 1000
	for {
		if request.PageSize = fullPage; count > 0 {
			request.PageSize = count - uint32(len(entries))
		}
		page, err := client.Station.ListAuditEntries(ctx, request)
		if err != nil {
			return nil, err
		}
		entries, request.PageToken = append(entries, page.Entries...), page.NextPageToken
		if request.PageToken == "" || (count > 0 && len(entries) >= int(count)) {
			return entries, nil
		}
	}
}

func printAudit(w io.Writer, entries []*pb.AuditEntry) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TIME\tCALLER\tFROM\tACTION\tOUTCOME\tDETAIL")
	for _, e := range entries {
		repeats := when(e.Count > 1, "%d times until %s", e.Count, e.LastTime.AsTime().Format(time.TimeOnly))
		detail := join(e.Detail, repeats, when(e.Count > 1 && e.LastDetail != e.Detail, "last %s", e.LastDetail), e.Error)
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", e.Time.AsTime().Format(time.RFC3339),
			text.Line(cmp.Or(e.Caller, "-")), text.Line(cmp.Or(e.Address, "-")), text.Line(e.Action), text.Line(e.Outcome), text.Line(detail))
	}
	return table.Flush()
}

// printMessage writes a message as one line of JSON.
func printMessage(w io.Writer, message proto.Message) error {
	line, err := protojson.MarshalOptions{UseProtoNames: true}.Marshal(message)
	if err == nil {
		line, err = report.AppendJSONLine(nil, json.RawMessage(line))
	}
	if err == nil {
		_, err = w.Write(line)
	}
	return err
}
