package router

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

const settingsAck = "\x00\x00\x00\x04\x01\x00\x00\x00\x00"

// script is a client that sends fixed bytes, a few at a time.
type script struct {
	net.Conn
	input    []byte
	chunk    int
	received bytes.Buffer
}

func (s *script) Read(p []byte) (int, error) {
	if len(s.input) == 0 {
		return 0, io.EOF
	}
	n := copy(p[:min(len(p), s.chunk)], s.input)
	s.input = s.input[n:]
	return n, nil
}

func (s *script) Write(p []byte) (int, error) { return s.received.Write(p) }

// request returns the frames of a request with the given header names and values.
func request(headers ...string) string {
	var block, out bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	headers = append([]string{":method", "POST", ":scheme", "http", ":path", "/a/b"}, headers...)
	for i := 0; i < len(headers); i += 2 {
		_ = encoder.WriteField(hpack.HeaderField{Name: headers[i], Value: headers[i+1]})
	}
	frames := http2.NewFramer(&out, nil)
	_ = frames.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, BlockFragment: block.Next(8)})
	for block.Len() > 0 {
		fragment := block.Next(defaultFrameSize)
		_ = frames.WriteContinuation(1, block.Len() == 0, fragment)
	}
	return out.String()
}

const opening = http2.ClientPreface + emptySettings

func TestSniff(t *testing.T) {
	grpc := func(headers ...string) string {
		return opening + request(append([]string{"content-type", "application/grpc"}, headers...)...)
	}
	tests := map[string]struct {
		input  string
		direct bool
	}{
		"gRPC":               {grpc(), true},
		"gRPC+proto":         {opening + settingsAck + request("content-type", "application/grpc+proto"), true},
		"gRPC+json":          {opening + request("content-type", "application/grpc+json"), false},
		"gRPC-Web":           {opening + request("content-type", "application/grpc-web"), false},
		"Connect":            {opening + request("content-type", "application/proto"), false},
		"x-forwarded-for":    {grpc("x-forwarded-for", "a"), false},
		"forwarded":          {grpc("forwarded", "for=a"), false},
		"via":                {grpc("via", "2 a"), false},
		"Envoy":              {grpc("x-envoy-attempt-count", "1"), false},
		"Linkerd":            {grpc("l5d-dst-canonical", "a"), false},
		"long headers":       {grpc("cookie", strings.Repeat("~", 4*maxSniffed)), false},
		"no request in time": {opening + strings.Repeat(emptySettings, maxSniffed) + grpc()[len(opening):], false},
		"HTTP/1":             {"GET / HTTP/1.0\r\n\r\n", false},
		"nothing":            {"", false},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			for _, chunk := range []int{1, 7, 1 << 20} {
				if direct := checkSniff(t, []byte(test.input), chunk); direct != test.direct {
					t.Errorf("in chunks of %d: direct = %v, want %v", chunk, direct, test.direct)
				}
			}
		})
	}
}

func FuzzSniff(f *testing.F) {
	call := request("content-type", "application/grpc")
	f.Add([]byte(opening+settingsAck+call+settingsAck), uint8(3))
	f.Add([]byte(opening+call+"\x00\x00\x09\x00\x00\x00\x00\x00\x01"+settingsAck+settingsAck+settingsAck), uint8(200))
	f.Add([]byte("POST / HTTP/1.1\r\n\r\n"+settingsAck), uint8(0))
	f.Fuzz(func(t *testing.T, input []byte, chunk uint8) {
		if checkSniff(t, input, int(chunk)+1) != checkSniff(t, input, 1<<20) {
			t.Error("the route depends on how the bytes arrive")
		}
	})
}

// checkSniff checks that the server would read all the input but the first acknowledgement.
func checkSniff(t *testing.T, input []byte, chunk int) bool {
	t.Helper()
	client := &script{input: input, chunk: chunk}
	c := &conn{Conn: client}
	direct, err := sniff(c)
	if err != nil {
		t.Fatal(err)
	}
	if len(c.unread) > 2*maxSniffed {
		t.Errorf("buffered %d bytes", len(c.unread))
	}

	want, wantReceived := input, ""
	if bytes.HasPrefix(input, []byte(http2.ClientPreface)) {
		want, wantReceived = withoutFirstAck(input), emptySettings
	}
	if client.received.String() != wantReceived {
		t.Errorf("the client received %q, want %q", client.received.String(), wantReceived)
	}
	if got, _ := io.ReadAll(c); !bytes.Equal(got, want) {
		t.Errorf("the server reads\n%.200q, want\n%.200q", got, want)
	}
	return direct
}

func withoutFirstAck(input []byte) []byte {
	for at := len(http2.ClientPreface); at < len(input); {
		header, err := http2.ReadFrameHeader(bytes.NewReader(input[at:]))
		if err != nil {
			return input[:at] // half a frame header means nothing to a server
		}
		if header.Type == http2.FrameSettings && header.Flags.Has(http2.FlagSettingsAck) && header.Length == 0 {
			return append(bytes.Clone(input[:at]), input[at+frameHeaderSize:]...)
		}
		at += frameHeaderSize + int(header.Length)
	}
	return input
}
