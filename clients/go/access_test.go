package groundlink_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/drivers/builtin"
	"groundlink/server"
	"groundlink/server/servertest"
)

func TestTheDriverTakesATokenAndACA(t *testing.T) {
	t.Setenv("GROUNDLINK_TOKEN", "")
	t.Setenv("GROUNDLINK_CA", "")
	far := servertest.Start(t, "access: {tls: true, tokens: true}\ndevices: {sdr: {driver: sim, beacons: false}}\nchannels: {down: {link: eirsat-1/downlink, device: sdr}}")
	tokens, err := server.OpenTokens(t.Context(), filepath.Join(far.Dir, "station-data"), slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	defer tokens.Close()
	token, err := tokens.Create("partner", pb.Role_ROLE_OBSERVER)
	if err != nil {
		t.Fatal(err)
	}
	registry := builtin.Registry()
	registry.Add("groundlink", groundlink.Driver)
	near := servertest.StartWith(t, fmt.Sprintf(`devices:
  both: {driver: groundlink, address: '%[1]s', device: sdr, ca: '%[2]s', token: %[3]s}
  no-token: {driver: groundlink, address: '%[1]s', device: sdr, ca: '%[2]s'}
  no-ca: {driver: groundlink, address: '%[1]s', device: sdr, token: %[3]s}
channels:
  a: {link: eirsat-1/downlink, device: both}
  b: {link: eirsat-1/downlink, device: no-token}
  c: {link: eirsat-1/downlink, device: no-ca}`, far.Server.Address(), far.Server.Fingerprint(), token), server.Options{Drivers: registry})
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		status, err := near.Station.GetStatus(t.Context(), &pb.GetStatusRequest{})
		if err != nil || time.Now().After(deadline) {
			t.Fatal(status, err)
		}
		if d := status.Devices; d[0].RateHz != nil && strings.Contains(d[1].LastError, "needs a token") && strings.Contains(d[2].LastError, "needs TLS") {
			return
		}
	}
}

func TestACopyOfThePinnedCertificateInAChainIsNotEnough(t *testing.T) {
	chainOf := func(s *servertest.Station) (*tls.Config, []*x509.Certificate) {
		config, err := groundlink.Access{CA: s.Server.Fingerprint()}.TLS()
		if err != nil {
			t.Fatal(err)
		}
		conn, err := tls.Dial("tcp", s.Server.HTTPAddress(), config)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		return config, conn.ConnectionState().PeerCertificates
	}
	const stationFile = "access: {tls: true}\ndevices: {mast: {driver: sim}}"
	config, own := chainOf(servertest.Start(t, stationFile))
	_, other := chainOf(servertest.Start(t, stationFile))
	if config.VerifyConnection(tls.ConnectionState{PeerCertificates: append(other, own...)}) == nil {
		t.Error("another station's certificate was trusted")
	}
}
