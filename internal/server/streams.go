package server

import (
	"fmt"
	"net/http"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/burgee-flags/burgee/internal/server/rpc"
)

// fullWarningInterval spares the log, since refused clients keep trying.
const fullWarningInterval = time.Minute

// openStream counts a stream against the port's limit. Unless it fails, closeStream must follow.
func (p *port) openStream() error {
	if open := p.streams.Add(1); p.MaxStreams == 0 || open <= int64(p.MaxStreams) {
		return nil
	}
	p.closeStream()
	message := fmt.Sprintf("this port has its limit of %d open streams, which --max-streams sets", p.MaxStreams)
	if last, now := p.warnedFull.Load(), time.Now(); (last == nil || now.Sub(*last) > fullWarningInterval) && p.warnedFull.CompareAndSwap(last, &now) {
		p.Logger.Warn("refusing streams: " + message)
	}
	return &denial{codes.ResourceExhausted, http.StatusServiceUnavailable, message}
}

func (p *port) closeStream() { p.streams.Add(-1) }

// rpcServer serves methods and the health service, and counts their streams.
func (p *port) rpcServer(methods []rpc.Method) *rpc.Server {
	methods = p.withHealth(methods)
	for i, m := range methods {
		if !m.Streams {
			continue
		}
		methods[i].Handle = func(c *rpc.Call) error {
			if err := p.openStream(); err != nil {
				return err
			}
			defer p.closeStream()
			return m.Handle(c)
		}
	}
	return rpc.NewServer(methods, p.observer, p.MaxRequestBody)
}
