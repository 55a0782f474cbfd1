package rpc

import (
	"sync/atomic"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// LargeRequest is the size past which a request counts against an [Allowance].
	LargeRequest = 64 << 10
	// MaxHeld is the size of an allowance.
	MaxHeld = 32 << 20
	// Busy is the message for a request that an allowance has no room for.
	Busy = "too many requests over 64 KiB are in progress; try again, or send a smaller context"
)

var errBusy = status.Error(codes.ResourceExhausted, Busy)

// An Allowance bounds the large requests that a port holds. One connection may have thousands in
// progress, and compression makes them cheap to send.
type Allowance struct{ held atomic.Int64 }

// Take counts size more bytes of a request that has own counted already. It fails if the other
// requests fill the allowance, so one alone may be of any size.
func (a *Allowance) Take(size, own int) bool {
	if others := a.held.Add(int64(size)) - int64(size+own); others >= MaxHeld {
		a.Return(size)
		return false
	}
	return true
}

// Return undoes Take.
func (a *Allowance) Return(size int) {
	if size > 0 { // or every request would write to memory that all cores share
		a.held.Add(-int64(size))
	}
}

// A claim is what a message has of an allowance.
type claim struct {
	size    int
	refused bool
}

func (a *Allowance) claim(size int) claim {
	switch {
	case size <= LargeRequest:
		return claim{}
	case a.Take(size, 0):
		return claim{size: size}
	}
	return claim{refused: true}
}
