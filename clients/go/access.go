package groundlink

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"groundlink/internal/fingerprint"
)

// The values of [Access.CA] that name no file.
const (
	// SystemCA trusts the authorities that the operating system does.
	SystemCA = "system"
	// NoTLS turns TLS off, even though a token then crosses the network in the clear.
	NoTLS = "none"
)

// Access is what a client needs to be let in. The zero value suits a server on this machine that
// has neither TLS nor tokens.
type Access struct {
	// Token comes from groundlink token create.
	Token string
	// CA turns TLS on, and says whom to trust: a PEM file, a fingerprint as the server logs it, or
	// [SystemCA]. If it is empty, the client uses SystemCA where it has a certificate, or a token
	// for another machine, and [NoTLS] otherwise.
	CA string
	// Certificate and Key are PEM files, for a server that asks for a client's certificate.
	Certificate, Key string
	// Name says who is calling, to a server that has no tokens.
	Name string
}

// AccessFromEnvironment reads GROUNDLINK_TOKEN, GROUNDLINK_CA, GROUNDLINK_CERT, GROUNDLINK_KEY and
// GROUNDLINK_CALLER.
func AccessFromEnvironment() Access { return Access{}.OrEnvironment() }

// OrEnvironment fills the empty fields as [AccessFromEnvironment] does.
func (a Access) OrEnvironment() Access {
	return Access{
		Token: cmp.Or(a.Token, os.Getenv("GROUNDLINK_TOKEN")), CA: cmp.Or(a.CA, os.Getenv("GROUNDLINK_CA")),
		Certificate: cmp.Or(a.Certificate, os.Getenv("GROUNDLINK_CERT")), Key: cmp.Or(a.Key, os.Getenv("GROUNDLINK_KEY")),
		Name: cmp.Or(a.Name, os.Getenv("GROUNDLINK_CALLER")),
	}
}

// Dial is [Dial] with this access.
func (a Access) Dial(address string, options ...grpc.DialOption) (*Client, error) {
	own, err := a.dialOptions(address)
	if err != nil {
		return nil, err
	}
	return Dial(address, append(own, options...)...)
}

var headerValue = regexp.MustCompile(`^[!-~]*$`)

func (a Access) dialOptions(address string) ([]grpc.DialOption, error) {
	token := strings.TrimSpace(a.Token)
	if !headerValue.MatchString(token + a.Name) {
		return nil, errors.New("a token or a caller's name is plain ASCII with no spaces; check what was pasted")
	}
	sent := headers{}
	if token != "" {
		sent["authorization"] = "Bearer " + token
	}
	if a.Name != "" {
		sent["groundlink-caller"] = a.Name
	}
	options := []grpc.DialOption{grpc.WithPerRPCCredentials(sent)}
	if a.CA == NoTLS || (a.CA == "" && a.Certificate == "" && (token == "" || isLoopback(address))) {
		return options, nil
	}
	config, err := a.TLS()
	if err != nil {
		return nil, err
	}
	options = append(options, explainer{address: address, tls: true}.options()...)
	return append(options, grpc.WithTransportCredentials(credentials.NewTLS(config))), nil
}

// TLS returns the settings for a TLS connection to either of the server's ports.
func (a Access) TLS() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if a.Certificate != "" || a.Key != "" {
		pair, err := tls.LoadX509KeyPair(a.Certificate, a.Key)
		if err != nil {
			return nil, fmt.Errorf("cannot use the client's certificate: %w; give both the certificate and its key, as PEM files", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	switch {
	case a.CA == "" || a.CA == SystemCA:
	case strings.HasPrefix(a.CA, fingerprint.Prefix):
		pinned, err := fingerprint.Parse(a.CA)
		if err != nil {
			return nil, err
		}
		// The fingerprint takes the place of the system's authorities, and of the server's name.
		config.InsecureSkipVerify = true
		config.VerifyConnection = func(state tls.ConnectionState) error {
			return fingerprint.Verify(state.PeerCertificates, pinned)
		}
	default:
		authorities, err := os.ReadFile(a.CA)
		if err != nil {
			return nil, fmt.Errorf("cannot read the CA: %w; give a copy of the server's ca.pem, or its fingerprint", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate; give a copy of the server's ca.pem, or its fingerprint", a.CA)
		}
	}
	return config, nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}

// headers go with every call.
type headers map[string]string

func (h headers) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return h, nil
}

func (headers) RequireTransportSecurity() bool { return false }
