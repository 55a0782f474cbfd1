package cli

import "github.com/spf13/cobra"

// toolCommands are the commands that work on flags without serving them.
func toolCommands() []*cobra.Command {
	return nil
}
