package main

import (
	"context"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/internal/text"
)

// maxElementsUpload leaves room in the largest request that a server takes.
const maxElementsUpload = 1_000_000

func elementsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "elements [FILE]", Short: "Show a station's orbital elements, after loading a file of them", Args: arguments(0, 1, "")}
	return asClient(cmd, briefly(func(ctx context.Context, client *groundlink.Client, args []string) error {
		for _, path := range args {
			if err := uploadElements(ctx, cmd, client, path); err != nil {
				return err
			}
		}
		list, err := client.Tracking.ListElements(ctx, &pb.ListElementsRequest{})
		if err != nil {
			return err
		}
		for _, source := range list.Sources {
			if source.Problem != "" {
				orbitNote(cmd, "warning: %s: %s", source.Name, source.Problem)
			}
		}
		orbitNote(cmd, "satellites with elements: %d; the station follows these", list.Known)
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "NORAD\tNAME\tEPOCH UTC\tAGE\t")
		for _, e := range list.Elements {
			fmt.Fprintf(table, "%d\t%s\t%s\t%.1f days\t%s\n", e.Norad, text.Line(e.Name), e.Epoch.AsTime().Format(time.DateTime),
				e.Age.AsDuration().Abs().Hours()/24, when(e.Stale, "over a week: load newer ones"))
		}
		return table.Flush()
	}))
}

func uploadElements(ctx context.Context, cmd *cobra.Command, client *groundlink.Client, path string) error {
	content, err := text.ReadFile(path, maxElementsUpload)
	if err != nil {
		return fmt.Errorf("%w; check the path", err)
	}
	if len(content) > maxElementsUpload {
		return fmt.Errorf("%s is over 1 MB; load only the satellites that you need, or name it under tracking.elements in the station file", path)
	}
	response, err := client.Tracking.SetElements(ctx, &pb.SetElementsRequest{Content: content})
	for _, problem := range response.GetProblems() {
		orbitNote(cmd, "warning: %s: %s", path, problem)
	}
	return err
}
