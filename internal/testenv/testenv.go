// Package testenv gives tests what lives outside the repository: the folder of recordings and
// reference transmitters, and peer programs. Where one is missing the test skips with a message,
// except in CI, where it fails.
package testenv

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"groundlink/internal/text"
	"groundlink/internal/yamlfile"
)

// systemPython is the interpreter that sees Debian's numpy and GNU Radio.
const systemPython = "/usr/bin/python3"

// Missing skips the test, or fails it in CI.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("GROUNDLINK_REQUIRE_PEERS") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Root returns the repository's top folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatal("no go.mod above the test's folder")
	return ""
}

// Shared returns the path of a file in the folder "shared" beside the repository.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "needs ../shared/%s, which is not part of the repository", name)
	}
	return path
}

// Program returns the path of a peer program, which the given Debian package installs.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "needs %s: install %s", name, debianPackage)
	}
	return path
}

// Python returns the system's Python, once it is known to have the given top-level modules.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	const probe = "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))"
	if exec.CommandContext(t.Context(), systemPython, append([]string{"-c", probe}, modules...)...).Run() != nil {
		Missing(t, "needs %s with %s", systemPython, strings.Join(modules, ", "))
	}
	return systemPython
}

// Run runs a program to its end, with a home folder of its own, and returns its standard output.
func Run(t testing.TB, program string, args ...string) []byte {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(os.Environ(), "HOME="+t.TempDir(), "PYTHONDONTWRITEBYTECODE=1")
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, out, stderr.Bytes())
	}
	return out
}

// Arm64 runs the tests of the current package that match a pattern on an emulated arm64 processor,
// and returns their verbose output.
func Arm64(t testing.TB, pattern string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("builds for arm64")
	}
	qemu := Program(t, "qemu-aarch64", "qemu-user")
	cmd := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-exec", qemu, "-v", "-run", pattern, ".")
	cmd.Env = append(os.Environ(), "GOARCH=arm64", "CGO_ENABLED=0")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("on arm64: %v\n%s", err, out)
	}
	return string(out)
}

// HexLines reads a file with one frame a line.
func HexLines(t testing.TB, path string) [][]byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var frames [][]byte
	for line := range strings.FieldsSeq(string(content)) {
		frame, err := text.ParseHex(line)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, frame)
	}
	return frames
}

// Reference has the reference transmitter write one of its cases to a file with the given
// extension (".cf32" for IQ, ".wav" for FM audio). It returns the file and what that holds.
func Reference(t testing.TB, name, extension string, flags ...string) (path string, expected [][]byte) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name+extension)
	script := Shared(t, "reference/make-signal")
	Run(t, Python(t, "numpy", "scipy"), append([]string{script, name, path}, flags...)...)
	return path, HexLines(t, path+".hex")
}

// Settings parses YAML for a stage or a driver.
func Settings(t testing.TB, yaml string) yamlfile.Node {
	t.Helper()
	node, err := yamlfile.Parse("settings", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	return node
}

// Size picks how large to make a test of endurance: quick, or full if GROUNDLINK_SOAK is set.
func Size(quick, full int) int {
	if os.Getenv("GROUNDLINK_SOAK") != "" {
		return full
	}
	return quick
}
