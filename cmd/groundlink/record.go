package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/internal/text"
)

func recordCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "record [--channel CHANNEL [--stop]]", Short: "Start or stop recording a channel, or list the recordings", Args: noArguments}
	channel := cmd.Flags().String("channel", "", "the `CHANNEL` to record")
	stop := cmd.Flags().Bool("stop", false, "end its recording")
	return asClient(cmd, briefly(func(ctx context.Context, client *groundlink.Client, _ []string) error {
		recordings, err := record(ctx, client, *channel, *stop)
		for _, r := range recordings {
			if r != nil {
				fmt.Fprintln(cmd.OutOrStdout(), text.Line(join(r.Name+".sigmf-meta", humanize.Bytes(r.SizeBytes), when(r.Active, "being made"), r.Problem)))
			}
		}
		return err
	}))
}

func record(ctx context.Context, client *groundlink.Client, channel string, stop bool) ([]*pb.Recording, error) {
	switch {
	case channel == "" && stop:
		return nil, usageError{errors.New("--stop needs --channel")}
	case channel == "":
		response, err := client.Radio.ListRecordings(ctx, &pb.ListRecordingsRequest{})
		return response.GetRecordings(), err
	case stop:
		response, err := client.Radio.StopRecording(ctx, &pb.StopRecordingRequest{Channel: channel})
		return []*pb.Recording{response.GetRecording()}, err
	}
	response, err := client.Radio.StartRecording(ctx, &pb.StartRecordingRequest{Channel: channel})
	return []*pb.Recording{response.GetRecording()}, err
}
