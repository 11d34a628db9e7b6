package main

import "github.com/spf13/cobra"

func orbitCommands() []*cobra.Command {
	return nil
}
