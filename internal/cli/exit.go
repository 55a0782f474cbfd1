package cli

import (
	"errors"

	"github.com/spf13/cobra"
)

// A faultError gives exit status 1: the flags or tests are at fault. Any other error from a
// command gives 2: the call is.
type faultError struct{ error }

func (e faultError) Unwrap() error { return e.error }

// errReported is a fault that the command has already described, so nothing more is printed.
var errReported = faultError{errors.New("")}

func exitStatus(cmd *cobra.Command, err error) int {
	// Whatever goes wrong with start, scripts written for flagd expect 1.
	if _, ok := errors.AsType[faultError](err); ok || cmd.Name() == startName {
		return 1
	}
	return 2
}
