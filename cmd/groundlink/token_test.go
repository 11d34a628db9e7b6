package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"groundlink/server/servertest"
)

func TestARemoteOperatorsFirstCommands(t *testing.T) {
	const stationFile = "access: {tls: true, tokens: true}\ndevices: {mast: {driver: sim}}"
	s := servertest.Start(t, stationFile)
	config := filepath.Join(s.Dir, "station.yaml")
	if err := os.WriteFile(config, []byte(stationFile), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("GROUNDLINK_SERVER", s.Server.Address())
	t.Setenv("GROUNDLINK_TOKEN", "")
	t.Setenv("GROUNDLINK_CA", "")
	want := func(code int, words string, args ...string) string {
		t.Helper()
		var stdout, stderr bytes.Buffer
		got := run(t.Context(), args, nil, &stdout, &stderr)
		if said := stdout.String() + stderr.String(); got != code || !strings.Contains(said, words) {
			t.Errorf("%v: exit %d: %s\nwant %d and %q", args, got, said, code, words)
		}
		return stdout.String()
	}

	alice := want(0, "alice has the role operator", "token", "create", "--config", config, "--role", "operator", "alice")
	guest := want(0, "guest has the role observer", "token", "create", "--data-dir", filepath.Join(s.Dir, "station-data"), "guest")
	want(exitFailure, "already", "token", "create", "--config", config, "alice")
	want(exitUsage, "observer, operator or station", "token", "create", "--config", config, "--role", "root", "eve")
	want(0, "alice  operator", "token", "list", "--config", config)

	want(exitFailure, "needs TLS", "status")
	t.Setenv("GROUNDLINK_CA", s.Server.Fingerprint())
	want(exitFailure, "needs a token", "status")
	t.Setenv("GROUNDLINK_TOKEN", alice)
	if help := want(0, "--token", "status", "--help"); strings.Contains(help, strings.TrimSpace(alice)) {
		t.Error("--help shows the token")
	}
	want(exitUsage, "duration is 2h", "lease", "acquire", "--for", "2h")
	want(0, "alice holds the lease", "lease", "acquire", "--purpose", "upload")
	want(0, "upload", "status", "--token", guest)
	want(0, "you are guest, an observer", "lease", "--token", guest)
	want(exitFailure, "guest is an observer", "abort", "--token", guest)
	want(0, "nobody holds", "lease", "release")
	want(0, "PERMISSION_DENIED", "audit", "--caller", "guest")
	if lines := want(0, `"action":"ReleaseLease"`, "audit", "--count", "2", "--since", "1h", "--format", "json"); strings.Count(lines, "\n") != 2 {
		t.Errorf("got %s", lines)
	}

	want(exitFailure, `did you mean "alice"`, "token", "revoke", "--config", config, "alise")
	want(0, "revoked", "token", "revoke", "--config", config, "alice")
	want(exitFailure, "revoked", "status")
}
