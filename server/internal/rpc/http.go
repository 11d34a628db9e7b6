package rpc

import (
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"connectrpc.com/vanguard/vanguardgrpc"
	"google.golang.org/grpc"

	"groundlink/server/internal/config"
)

// NewHandler serves a gRPC server's calls as JSON and gRPC-Web. With loopbackOnly, it answers only
// to names of this machine.
func NewHandler(server *grpc.Server, loopbackOnly bool) (http.Handler, error) {
	transcoder, err := vanguardgrpc.NewTranscoder(server)
	if err != nil {
		return nil, err
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if problem := foreign(r, loopbackOnly); problem != "" {
			http.Error(w, problem, http.StatusForbidden)
			return
		}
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

// foreign stops a web page from reaching a station on its visitor's machine: directly, which
// Origin shows, or through a name of its own that resolves to loopback, which Host shows.
func foreign(r *http.Request, loopbackOnly bool) string {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = r.Host
	}
	if loopbackOnly && !config.IsLoopback(host) {
		return "this server answers only as localhost or 127.0.0.1"
	}
	if origin := r.Header.Get("Origin"); origin != "" {
		if page, err := url.Parse(origin); err != nil || !strings.EqualFold(page.Host, r.Host) {
			return "requests from other web sites are refused"
		}
	}
	return ""
}
