package main

import "github.com/spf13/cobra"

func stationCommands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(), serveCommand(), hubCommand(), checkCommand(), backupCommand(),
		framesCommand(), exportCommand(), sendCommand(), cancelCommand(), tuneCommand(), pointCommand(), statusCommand(), abortCommand(),
		tokenCommand(), leaseCommand(), auditCommand(),
	}
}
