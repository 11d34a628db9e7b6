package rpc

import (
	"io"
	"net/http"
	"strings"

	"connectrpc.com/vanguard/vanguardgrpc"
	"google.golang.org/grpc"
)

// transcode serves a gRPC server's calls as JSON and gRPC-Web.
func transcode(server *grpc.Server) (http.Handler, error) {
	transcoder, err := vanguardgrpc.NewTranscoder(server)
	if err != nil {
		return nil, err
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Any page can make a browser send a form or plain text, so those are never calls.
		contentType := r.Header.Get("Content-Type")
		if r.Method != http.MethodPost || !strings.HasPrefix(contentType, "application/") || strings.Contains(contentType, "form") {
			http.Error(w, "POST a JSON request, with Content-Type: application/json, to a path such as /groundlink.v1.StationService/GetStatus",
				http.StatusUnsupportedMediaType)
			return
		}
		if strings.HasPrefix(contentType, "application/json") {
			// Without this header the transcoder takes plain JSON for REST, which has no routes here.
			r.Header.Set("Connect-Protocol-Version", "1")
			r.Header.Set("Content-Type", "application/json")
			if r.ContentLength == 0 {
				r.Body, r.ContentLength = io.NopCloser(strings.NewReader("{}")), -1
			}
		}
		r.Body = http.MaxBytesReader(w, r.Body, 2*maxRequestBytes)
		transcoder.ServeHTTP(w, r)
	}), nil
}
