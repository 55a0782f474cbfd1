package router

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"
)

// A rawSocket reads and writes without telling Go's scheduler. A socket never blocks, but the net
// package announces each call as one that might. That wakes the scheduler's monitor thread, which
// then polls every 20 µs and hands the processor around: a sixth of what a request costs.
type rawSocket struct {
	*net.TCPConn
	in, out transfer
}

// maxRaw bounds a call, as the garbage collector must wait for its end.
const maxRaw = 64 << 10

// quicken returns a connection that behaves as c does.
func (m *monitor) quicken(c net.Conn) net.Conn {
	tcp, ok := c.(*net.TCPConn)
	if !ok {
		return c
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return c
	}
	s := &rawSocket{TCPConn: tcp}
	s.in = transfer{monitor: m, name: "read", trap: syscall.SYS_READ, poll: raw.Read, attempt: s.in.call}
	s.out = transfer{monitor: m, name: "write", trap: syscall.SYS_WRITE, poll: raw.Write, attempt: s.out.call}
	return s
}

func (s *rawSocket) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return s.TCPConn.Read(p)
	}
	s.in.mu.Lock()
	defer s.in.mu.Unlock()
	n, err := s.move(&s.in, p[:min(len(p), maxRaw)])
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (s *rawSocket) Write(p []byte) (int, error) {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	if len(p) == 0 || len(p) > maxRaw {
		return s.TCPConn.Write(p)
	}
	n, err := s.move(&s.out, p)
	if n == len(p) || err != nil {
		return n, err
	}
	rest, err := s.TCPConn.Write(p[n:])
	return n + rest, err
}

// move waits until some of p can be moved, and fails with the errors of the net package.
func (s *rawSocket) move(t *transfer, p []byte) (int, error) {
	t.buffer = p
	err := t.poll(t.attempt)
	switch t.buffer = nil; {
	case err != nil:
		err = errors.Unwrap(err)
	case t.errno != 0:
		err = os.NewSyscallError(t.name, t.errno)
	default:
		return int(t.moved), nil
	}
	return 0, &net.OpError{Op: t.name, Net: "tcp", Source: s.LocalAddr(), Addr: s.RemoteAddr(), Err: err}
}

// A transfer is one direction of a socket. A call's state lies here, since a closure would allocate.
type transfer struct {
	monitor *monitor
	name    string
	trap    uintptr
	poll    func(attempt func(fd uintptr) bool) error
	attempt func(fd uintptr) bool

	mu     sync.Mutex
	buffer []byte
	moved  uintptr
	errno  syscall.Errno
}

func (t *transfer) call(fd uintptr) (done bool) {
	for {
		if t.monitor.mustWake() {
			t.moved, _, t.errno = syscall.Syscall(t.trap, fd, uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)))
		} else {
			t.moved, _, t.errno = syscall.RawSyscall(t.trap, fd, uintptr(unsafe.Pointer(&t.buffer[0])), uintptr(len(t.buffer)))
		}
		if t.errno != syscall.EINTR {
			return t.errno != syscall.EAGAIN
		}
	}
}

// A monitor keeps the scheduler's monitor thread from oversleeping, since that thread also stops a
// slow request from holding up others. It sleeps until an announced call or the next timer, so
// calls go unannounced only while a timer is near. An idle daemon has no such timer.
type monitor struct{ timerIsSet atomic.Bool }

const longestSleep = 100 * time.Millisecond

// mustWake reports whether the next call has to be announced.
func (m *monitor) mustWake() bool {
	if m.timerIsSet.Load() || !m.timerIsSet.CompareAndSwap(false, true) {
		return false
	}
	time.AfterFunc(longestSleep, func() { m.timerIsSet.Store(false) })
	return true
}
