//go:build !(linux || openbsd || dragonfly || solaris || darwin || freebsd || netbsd)

package sync

import (
	"io/fs"
	"time"
)

func fileChangeTime(info fs.FileInfo) time.Time { return info.ModTime() }
