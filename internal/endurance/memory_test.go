//go:build linux

package endurance

import (
	"debug/buildinfo"
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/burgee-flags/burgee/internal/burgeetest"
)

const (
	mostResident = 300e6
	// mostMapped is the cap, which also counts threads' stacks and what is reserved but never touched.
	mostMapped = 2 * mostResident
)

// capMemory makes a daemon crash if it runs away, and returns a check of its peak. Neither holds
// for a daemon with the race detector, which needs many times as much.
func capMemory(t *testing.T, pid int) (checkPeak func() (megabytes int)) {
	info, err := buildinfo.ReadFile(burgeetest.Binary(t))
	capped := err == nil && !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	if capped {
		err = unix.Prlimit(pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: mostMapped, Max: mostMapped}, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return func() int {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
		if match == nil {
			t.Fatalf("the daemon has gone: %v", err)
		}
		kilobytes, _ := strconv.Atoi(string(match[1]))
		if capped && kilobytes<<10 > mostResident {
			t.Error("the daemon took too much memory")
		}
		return kilobytes << 10 / 1e6
	}
}
