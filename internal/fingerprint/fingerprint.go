// Package fingerprint names a certificate by its hash, so that a client can trust a server from a
// line of its log.
package fingerprint

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"strings"
)

// Prefix opens every fingerprint.
const Prefix = "sha256:"

// Of returns a certificate's fingerprint.
func Of(certificate *x509.Certificate) string {
	sum := sha256.Sum256(certificate.Raw)
	return Prefix + hex.EncodeToString(sum[:])
}

// Parse returns a fingerprint as [Of] spells it. It may be typed in capitals, and with colons.
func Parse(typed string) (string, error) {
	digits := strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(typed, Prefix), ":", ""))
	if sum, err := hex.DecodeString(digits); err != nil || len(sum) != sha256.Size {
		return "", fmt.Errorf("%.80q is no fingerprint: after sha256: come 64 hex digits", typed)
	}
	return Prefix + digits, nil
}

// Verify wants the first certificate of a chain to be the pinned one, or to be signed by it. Anyone
// can put a copy of that in a chain.
func Verify(chain []*x509.Certificate, pinned string) error {
	trust := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
	for _, certificate := range chain {
		if Of(certificate) == pinned {
			trust.Roots.AddCert(certificate)
		} else {
			trust.Intermediates.AddCert(certificate)
		}
	}
	_, err := chain[0].Verify(trust)
	return err
}
