package main

import "github.com/spf13/cobra"

func signalCommands() []*cobra.Command {
	return []*cobra.Command{linksCommand(), decodeCommand(), simulateCommand(), bertestCommand()}
}
