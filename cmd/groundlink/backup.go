package main

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/spf13/cobra"

	"groundlink/internal/text"
	"groundlink/server"
)

// dataDirFlags lets a command be given a data folder, or the station file that names one. The
// function that it returns also gives that file, or nil.
func dataDirFlags(cmd *cobra.Command) func() (string, *server.Config, error) {
	path := cmd.Flags().String("config", "", "the station `FILE`")
	dataDir := cmd.Flags().String("data-dir", "", "the server's data `FOLDER`, in place of --config")
	cmd.MarkFlagsOneRequired("config", "data-dir")
	cmd.MarkFlagsMutuallyExclusive("config", "data-dir")
	return func() (string, *server.Config, error) {
		if *path == "" {
			return *dataDir, nil, nil
		}
		config, err := server.Load(*path, stationOptions(cmd.ErrOrStderr(), slog.LevelWarn))
		if err != nil {
			return "", nil, err
		}
		return config.DataDir(), config, nil
	}
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "backup --config FILE FOLDER", Short: "Copy a server's data to a new folder, even while it runs", Args: arguments(1, 1, "name the new folder")}
	findData := dataDirFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		dataDir, config, err := findData()
		if err != nil {
			return err
		}
		if config != nil && config.IsHub() {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning: a hub's frames and bindings are in JetStream, which this does not copy")
		}
		names, err := server.Backup(cmd.Context(), dataDir, args[0])
		if err == nil {
			fmt.Fprintln(cmd.OutOrStdout(), text.Line(args[0]+" has "+strings.Join(names, ", ")))
		}
		return err
	}
	return cmd
}
