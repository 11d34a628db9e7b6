package main

import "github.com/spf13/cobra"

func stationCommands() []*cobra.Command {
	return nil
}
