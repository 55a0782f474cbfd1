//go:build linux || openbsd || dragonfly || solaris

package sync

import (
	"io/fs"
	"syscall"
	"time"
)

func fileChangeTime(info fs.FileInfo) time.Time {
	return time.Unix(info.Sys().(*syscall.Stat_t).Ctim.Unix())
}
