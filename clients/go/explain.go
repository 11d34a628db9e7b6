package groundlink

import (
	"context"
	"slices"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	giveCA          = "give the server's ca.pem or its fingerprint as the CA (--ca, or GROUNDLINK_CA)"
	giveCertificate = "give one that its access.client_ca has signed (--cert and --key, or GROUNDLINK_CERT and GROUNDLINK_KEY)"
)

// advice turns gRPC's account of a failed connection, which it gives only as text, into a cause
// and a fix. The first match counts.
var advice = []struct{ symptom, meaning string }{
	{"does not look like a TLS handshake", "does not use TLS; turn on access.tls there, or give none as the CA (--ca, or GROUNDLINK_CA)"},
	{"certificate signed by unknown authority", "has a certificate that is not trusted here; " + giveCA},
	{"certificate has expired or is not yet valid", "has a certificate that is out of date; renew it, and check both clocks"},
	{"x509: certificate is valid for", "has no certificate for that name; add the name to access.names there, or give its fingerprint as the CA"},
	{"x509: cannot validate certificate for", "has no certificate for that address; use its name, or give its fingerprint as the CA"},
	{"tls: certificate required", "wants a client certificate; " + giveCertificate},
	{"remote error: tls: ", "refused the client certificate; " + giveCertificate},
	{"HTTP/1.1 header", "speaks HTTP there; give its gRPC port, which is 7373 unless the station file says otherwise"},
}

// hangUps are how a connection fails when the other end closes it without a word.
var hangUps = []string{"error reading server preface", "failed to write client preface", "connection reset by peer", "broken pipe"}

// explainer rewrites the errors that TLS, or the lack of it, causes. Their code stays UNAVAILABLE.
type explainer struct {
	address string
	tls     bool
}

func (e explainer) explain(err error) error {
	failure := status.Convert(err)
	connecting := strings.HasPrefix(failure.Message(), "connection error") || strings.HasPrefix(failure.Message(), "write tcp")
	if failure.Code() != codes.Unavailable || !connecting {
		return err
	}
	for _, known := range advice {
		if strings.Contains(failure.Message(), known.symptom) {
			return status.Errorf(codes.Unavailable, "the server at %s %s", e.address, known.meaning)
		}
	}
	switch {
	case !slices.ContainsFunc(hangUps, func(symptom string) bool { return strings.Contains(failure.Message(), symptom) }):
		return err
	case e.tls:
		return status.Errorf(codes.Unavailable, "the server at %s hung up, as it does if it wants a client certificate; %s", e.address, giveCertificate)
	}
	return status.Errorf(codes.Unavailable, "the server at %s hung up, as it does if it needs TLS; %s", e.address, giveCA)
}

func (e explainer) unary(ctx context.Context, method string, request, response any, connection *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	return e.explain(invoke(ctx, method, request, response, connection, options...))
}

func (e explainer) stream(ctx context.Context, desc *grpc.StreamDesc, connection *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, connection, method, options...)
	return stream, e.explain(err)
}

func (e explainer) options() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithUnaryInterceptor(e.unary), grpc.WithStreamInterceptor(e.stream)}
}
