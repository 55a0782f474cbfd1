// Flagd is Burgee's binary: a feature-flag daemon, and the commands for working with its flags.
package main

import (
	"context"
	"os"

	"github.com/burgee-flags/burgee/internal/cli"
)

// A release sets these with -ldflags "-X main.version=…".
var version, commit, date string

func main() {
	build := cli.Build{Version: version, Commit: commit, Date: date}
	os.Exit(cli.Run(context.Background(), build, os.Args[1:], os.Stdout, os.Stderr))
}
