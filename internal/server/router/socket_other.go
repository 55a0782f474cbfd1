//go:build !linux

package router

import "net"

// Only on Linux is there a quicker way to use a socket.
type monitor struct{}

func (*monitor) quicken(c net.Conn) net.Conn { return c }
