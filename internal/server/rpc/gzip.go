package rpc

import (
	"compress/gzip"
	"errors"
	"io"

	"connectrpc.com/connect"
)

// minCompressed is the size below which compressing a reply costs more than it saves.
const minCompressed = 1 << 10

var errInflated = errors.New("decompression was stopped at the limit")

func withGzip(limit int) connect.HandlerOption {
	return connect.WithHandlerOptions(
		connect.WithCompressMinBytes(minCompressed),
		connect.WithCompression("gzip",
			func() connect.Decompressor { return &inflater{limit: limit} },
			func() connect.Compressor {
				w, _ := gzip.NewWriterLevel(io.Discard, gzip.BestSpeed) // fails only on a bad level
				return w
			}),
	)
}

// inflater stops past the limit. connect-go would go on to the end, only to report the size.
type inflater struct {
	gzip        gzip.Reader
	limit, read int
}

func (i *inflater) Reset(r io.Reader) error {
	i.read = 0
	return i.gzip.Reset(r)
}

func (i *inflater) Read(p []byte) (int, error) {
	if i.read > i.limit {
		return 0, errInflated
	}
	n, err := i.gzip.Read(p)
	i.read += n
	return n, err
}

func (i *inflater) Close() error { return i.gzip.Close() }
