package server

import (
	"net/http"

	"github.com/rs/cors"
)

// withCORS lets browsers on the configured origins read next's replies.
func (p *port) withCORS(next http.Handler) http.Handler {
	checked := cors.New(cors.Options{
		AllowedOrigins: p.CORSOrigins,
		AllowedMethods: []string{
			http.MethodHead, http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete,
		},
		AllowedHeaders: []string{"*"},
		ExposedHeaders: []string{
			"Accept", "Accept-Encoding", "Accept-Post", "Connect-Accept-Encoding", "Connect-Content-Encoding",
			"Content-Encoding", "ETag", "Grpc-Accept-Encoding", "Grpc-Encoding", "Grpc-Message", "Grpc-Status",
			"Grpc-Status-Details-Bin", "Retry-After",
		},
	}).Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A backend's POST would only gain a Vary header, which no cache reads.
		if r.Method == http.MethodPost && r.Header["Origin"] == nil {
			next.ServeHTTP(w, r)
			return
		}
		checked.ServeHTTP(w, r)
	})
}
