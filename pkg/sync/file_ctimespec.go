//go:build darwin || freebsd || netbsd

package sync

import (
	"io/fs"
	"syscall"
	"time"
)

func fileChangeTime(info fs.FileInfo) time.Time {
	return time.Unix(info.Sys().(*syscall.Stat_t).Ctimespec.Unix())
}
