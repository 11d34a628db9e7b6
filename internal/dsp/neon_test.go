//go:build linux && !arm64 && !purego

package dsp

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"groundlink/internal/testenv"
)

func TestNEONUnderEmulation(t *testing.T) {
	if testing.Short() {
		t.Skip("builds for arm64")
	}
	qemu := testenv.Program(t, "qemu-aarch64", "qemu-user")
	cmd := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-exec", qemu, "-v", "-run", "Twins|FFT|InPieces", ".")
	cmd.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "assembly in use: true") {
		t.Fatalf("%v\n%s", err, out)
	}
}
