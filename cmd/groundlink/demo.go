package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/cmd/groundlink/internal/digest"
	"groundlink/server"
)

//go:embed demo.yaml
var demoStation []byte

const demoWelcome = `A simulated station is running: five missions, with no hardware and no network.

  gRPC  %[1]s
  HTTP  http://%[2]s

From another terminal (put "go run ./cmd/" in front if groundlink is not installed):

  groundlink status%[3]s
  groundlink frames%[3]s --channel down
  groundlink send%[3]s --channel up --hex c0ffee
  curl -X POST -H 'Content-Type: application/json' http://%[2]s/groundlink.v1.StationService/GetStatus

Ctrl-C stops it.

`

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "demo", Short: "Run a simulated station and print its telemetry", Args: cobra.NoArgs}
	flags := cmd.Flags()
	listen := flags.String("listen", groundlink.DefaultAddress, "the `ADDRESS` for gRPC")
	web := flags.String("http", "127.0.0.1:7380", "the `ADDRESS` for HTTP")
	dataDir := flags.String("data-dir", "", "keep the archive and the journal in this `FOLDER` (default: a temporary one)")
	duration := flags.Duration("for", 0, "stop after this long (default: go on until interrupted)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		ctx := cmd.Context()
		if *duration < 0 {
			return usageError{errors.New("--for is negative: give a time such as 30s")}
		} else if *duration > 0 {
			// Not a deadline, which gRPC would pass to the server and report as a failure.
			var cancel context.CancelFunc
			ctx, cancel = context.WithCancel(ctx)
			defer cancel()
			defer time.AfterFunc(*duration, cancel).Stop()
		}
		options := stationOptions(cmd.ErrOrStderr(), slog.LevelWarn)
		options.Listen, options.HTTP, options.DataDir = *listen, *web, *dataDir
		if options.DataDir == "" {
			if options.DataDir, err = os.MkdirTemp("", "groundlink-demo-"); err != nil {
				return fmt.Errorf("%w; give --data-dir", err)
			}
			defer os.RemoveAll(options.DataDir)
		}
		return runDemo(ctx, options, cmd.OutOrStdout(), cmd.ErrOrStderr())
	}
	return cmd
}

func runDemo(ctx context.Context, options server.Options, stdout, stderr io.Writer) (err error) {
	config, err := server.Parse("demo", demoStation, options)
	if err != nil {
		return usageError{err}
	}
	running, err := config.Start(context.WithoutCancel(ctx))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Close()) }()
	serverFlag := when(running.Address() != groundlink.DefaultAddress, " --server %s", running.Address())
	fmt.Fprintf(stderr, demoWelcome, running.Address(), running.HTTPAddress(), serverFlag)

	client, err := groundlink.Dial(running.Address())
	if err != nil {
		return err
	}
	defer client.Close()
	lines := digest.New(stdout)
	defer lines.Close()
	for frame, err := range client.Frames(ctx, &pb.StreamFramesRequest{}) {
		if err == nil {
			lines.Add(frame)
		} else if ctx.Err() == nil {
			return err
		}
	}
	return nil
}
