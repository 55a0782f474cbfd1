package router

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
)

type countingListener struct {
	net.Listener
	writes *atomic.Int32
}

func (l countingListener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	return &conn{Conn: countingConn{socket, l.writes}, onClose: func() {}}, err
}

type countingConn struct {
	net.Conn
	writes *atomic.Int32
}

func (c countingConn) Write(p []byte) (int, error) {
	c.writes.Add(1)
	return c.Conn.Write(p)
}

func TestABatchedReplyIsWholeAndTakesOneWrite(t *testing.T) {
	content := bytes.Repeat([]byte("0123456789"), maxBatch)
	var writes atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		size, _ := strconv.Atoi(r.URL.RawQuery)
		w.Header().Set("Content-Length", r.URL.RawQuery)
		if err := WriteAtOnce(w, r, content[:size]); err != nil {
			t.Error(err)
		}
	}))
	server.Listener, server.Config.ConnContext = countingListener{server.Listener, &writes}, ConnContext
	server.Start()
	defer server.Close()

	for _, size := range []int{3000, 4096, 9000, maxBatch, maxBatch + 1, 5000} {
		writes.Store(0)
		reply, err := server.Client().Get(server.URL + "?" + strconv.Itoa(size))
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(reply.Body)
		reply.Body.Close()
		if err != nil || !bytes.Equal(body, content[:size]) || (size <= maxBatch && writes.Load() != 1) {
			t.Errorf("a reply of %d bytes came as %d in %d writes: %v", size, len(body), writes.Load(), err)
		}
	}
}
