package main

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"groundlink/drivers/wiresim"
	"groundlink/internal/testenv"
)

// serveOnADiskOfItsOwn starts a server whose data folder is a tmpfs that only it has mounted. It
// returns the way to that folder from outside.
func serveOnADiskOfItsOwn(t *testing.T, mountOptions, stationFile string) (_ *process, disk string) {
	t.Helper()
	disk = t.TempDir()
	mounting := []string{"unshare", "--map-root-user", "--mount", "sh", "-c", `mount -t tmpfs -o "$0" none "$1" && shift && exec "$@"`, mountOptions, disk}
	if out, err := exec.CommandContext(t.Context(), mounting[0], append(mounting[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "needs unshare, and leave to mount a tmpfs in a namespace: %v %s", err, out)
	}
	serving := startUnder(t, mounting, "serve", "--config", writeStationFile(t, "data_dir: "+disk+"\n"+stationFile))
	return serving, fmt.Sprintf("/proc/%d/root%s", serving.Process.Pid, disk)
}

func TestAFullDiskStopsRecordingFirstAndLosesNoFrame(t *testing.T) {
	t.Parallel()
	tnc := wiresim.NewKISS(t, wiresim.TCP)
	serving, disk := serveOnADiskOfItsOwn(t, "size=259m", mayTransmit+`
recordings: {max_size: 8 MB}
devices: {sky: {driver: sim, speed: 5, beacons: false}, tnc: {driver: kiss, ack_mode: true, `+tnc.Settings()+`}}
channels:
  iq:    {link: ax25/9600, device: sky, frequency: 437M, direction: down}
  radio: {link: ax25/1200, device: tnc, frequency: 145.9M}`)
	server := "--server " + serving.address()
	logs := func(words string) {
		t.Helper()
		serving.await("it logs "+words, func() bool { return strings.Contains(serving.log.String(), words) })
	}
	logs(`"device is ready" device=sky`)
	logs(`"device is ready" device=tnc`)
	succeed(t, "record %s --channel iq", server)
	logs("which is kept for frames and commands")
	tnc.Hear([]byte("while there is room"))
	succeed(t, "frames %s --after 0 --count 1", server)
	succeed(t, "send %s --channel radio --id early --hex 01", server)

	ballast, err := os.Create(filepath.Join(disk, "ballast"))
	for block := make([]byte, 1<<20); err == nil; {
		_, err = ballast.Write(block)
	}
	ballast.Close()
	wantOutcome(t, "record "+server+" --channel iq", 1, "make room")
	wantOutcome(t, "send "+server+" --channel radio --id late --hex 02", 1, "cannot be journalled")
	tnc.Hear([]byte("while it is full"))
	logs("cannot store frames")
	wantOutcome(t, "status "+server, 0, "has free space")
	if len(tnc.Sent()) != 1 {
		t.Errorf("the TNC was given %x", tnc.Sent())
	}

	if err := os.Remove(ballast.Name()); err != nil {
		t.Fatal(err)
	}
	want := hex.EncodeToString([]byte("while there is room")) + "\n" + hex.EncodeToString([]byte("while it is full")) + "\n"
	if got, _ := succeed(t, "frames %s --after 0 --count 2 --format hex", server); got != want {
		t.Errorf("the archive has %q", got)
	}
	succeed(t, "send %s --channel radio --id late --hex 02", server)
}

func TestAReadOnlyDiskStopsTheStart(t *testing.T) {
	t.Parallel()
	serving, _ := serveOnADiskOfItsOwn(t, "ro", "devices: {sky: {driver: sim}}")
	if _ = serving.Wait(); serving.ProcessState.ExitCode() != 1 || !strings.Contains(serving.log.String(), "read-only file system; set data_dir") {
		t.Errorf("it ended with %v and said %s", serving.ProcessState, &serving.log)
	}
}

func TestADamagedOrNewerArchiveStopsTheStartAndIsLeftAlone(t *testing.T) {
	t.Parallel()
	const formatAt, firstTableAt = 60, 100 // offsets in an SQLite file
	for words, spoil := range map[string]func([]byte){
		"restore it from a backup": func(file []byte) { clear(file[firstTableAt:]) },
		"upgrade groundlink":       func(file []byte) { binary.BigEndian.PutUint32(file[formatAt:], 999) },
	} {
		spoilt := []byte(contentOf(t, filepath.Join(testenv.Root(t), "server/acceptance/testdata/format-1/archive.db")))
		spoil(spoilt)
		path := filepath.Join(t.TempDir(), "archive.db")
		if err := os.WriteFile(path, spoilt, 0o600); err != nil {
			t.Fatal(err)
		}
		wantOutcome(t, "serve --config "+writeStationFile(t, "data_dir: "+filepath.Dir(path)+"\ndevices: {sky: {driver: sim}}"), 1, words)
		if !bytes.Equal([]byte(contentOf(t, path)), spoilt) {
			t.Errorf("the archive was changed, though the server said to %s", words)
		}
	}
}
