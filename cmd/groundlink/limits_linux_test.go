package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// wavThatClaimsTerabytes is an RF64 file with a tenth of a second of silence in it.
func wavThatClaimsTerabytes(channels uint16, rate uint32) string {
	const claimed = uint64(4) << 40
	var file []byte
	for _, field := range []any{
		[]byte("RF64\xff\xff\xff\xffWAVEds64"), uint32(28), claimed, claimed, claimed / 2, uint32(0),
		[]byte("fmt "), uint32(16), uint16(1), channels, rate, 2 * rate * uint32(channels), 2 * channels, uint16(16),
		[]byte("data\xff\xff\xff\xff"), make([]byte, 9600),
	} {
		file, _ = binary.Append(file, binary.LittleEndian, field)
	}
	return string(file)
}

func multiplyingAliases() string {
	file := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 20; i++ {
		file += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	return file
}

func TestAbsurdInputIsAnsweredInLittleMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector multiplies memory")
	}
	t.Parallel()
	capped := []string{"sh", "-c", `ulimit -d 524288 && exec "$@"`, "sh"} // 512 MiB
	const (
		decode = "decode --link ax25/9600 FILE"
		check  = "check --no-probe --config FILE"
		passes = "passes --lat 53 --lon -6 --elements FILE"
		play   = "simulate --link FILE#down --rate 48k FILE.wav"
	)
	profile := func(modem string) string {
		return "name: absurd\nlinks: {down: {direction: down, framing: hdlc, modem: {type: fsk, " + modem + "}}}"
	}
	for _, c := range []struct {
		name, content, line string
		code                int
		words               string
	}{
		{"long.wav", wavThatClaimsTerabytes(1, 48000), decode, 0, "no frames"},
		{"wide.wav", wavThatClaimsTerabytes(30000, 48000), decode, 1, "channels"},
		{"fast.wav", wavThatClaimsTerabytes(1, 2e9), decode, 2, "rate"},
		{"aliases.yaml", multiplyingAliases(), check, 1, "aliases"},
		{"deep.yaml", strings.Repeat("[", 5000) + strings.Repeat("]", 5000), check, 1, "deep"},
		{"endless.yaml", "", check, 1, "4 MiB"},
		{"endless.txt", "", passes, 1, "64 MiB"},
		{"endless.sigmf-meta", "", decode, 1, "16 MiB"},
		{"filter.yaml", profile("baud: 9600, deviation: 2400, bt: 1e-9"), play, 1, "bt"},
		{"slow.yaml", profile("baud: 0.000001, deviation: 2400"), play, 1, "baud"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		err := os.WriteFile(path, []byte(c.content), 0o600)
		if c.content == "" {
			err = os.Truncate(path, 1<<36) // a hole, which takes no room
		}
		if err != nil {
			t.Fatal(err)
		}
		p := startUnder(t, capped, strings.Fields(strings.ReplaceAll(c.line, "FILE", path))...)
		_ = p.Wait() // the exit code tells
		t.Logf("%s: %v of CPU: %s", c.name, p.ProcessState.UserTime(), &p.log)
		if p.ProcessState.ExitCode() != c.code || !strings.Contains(strings.ReplaceAll(p.log.String(), path, ""), c.words) {
			t.Errorf("%s: want exit code %d and %q, got %v", c.name, c.code, c.words, p.ProcessState)
		}
	}
}
