package server

import (
	"github.com/burgee-flags/burgee/internal/engine"
	"github.com/burgee-flags/burgee/internal/server/decode"
	"github.com/burgee-flags/burgee/internal/value"
)

// A context can take twenty times its size once decoded, so large requests take turns. Nothing in a
// turn waits for the network.
const (
	largeRequest     = 64 << 10
	maxLargeRequests = 2
)

// scratch is the memory that one request works in.
type scratch struct {
	decoder     decode.Decoder
	hasTurn     bool
	fromHeaders []value.Member
	answers     []*engine.Answer
	body, reply []byte
}

// A decodeFunc is one of the methods of a decoder.
type decodeFunc func(*decode.Decoder, []byte) (decode.Request, error)

func (e *evaluator) borrow() *scratch { return e.scratches.Get().(*scratch) }

// decode reads a request, which stays valid until forgetRequest.
func (e *evaluator) decode(s *scratch, read decodeFunc, data []byte) (decode.Request, error) {
	if len(data) > largeRequest {
		e.largeTurns <- struct{}{}
		s.hasTurn = true
	}
	return read(&s.decoder, data)
}

func (e *evaluator) forgetRequest(s *scratch) {
	s.decoder.Reset()
	if s.hasTurn {
		<-e.largeTurns
		s.hasTurn = false
	}
}

func (e *evaluator) release(s *scratch) {
	e.forgetRequest(s)
	// A large request is not worth keeping room for. A reply is only as large as the flags make it.
	if cap(s.body) > largeRequest {
		s.body = nil
	}
	clear(s.answers)
	s.fromHeaders, s.answers, s.body, s.reply = s.fromHeaders[:0], s.answers[:0], s.body[:0], s.reply[:0]
	e.scratches.Put(s)
}
