package kiss

import (
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"groundlink/drivers/internal/peer"
	"groundlink/internal/testenv"
)

// Dire Wolf listens on every interface, so the test runs itself again in a network namespace that
// has only loopback. Every port is free there.
func TestDireWolfOverTCP(t *testing.T) {
	const inside = "GROUNDLINK_TEST_IN_NAMESPACE"
	if os.Getenv(inside) != "" {
		raiseLoopback(t)
		checkDireWolf(t, "KISSPORT 8001", `address: "127.0.0.1:8001"`)
		return
	}
	testenv.Program(t, "direwolf", "direwolf")
	var output strings.Builder
	again := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=2m", "-test.run=^"+t.Name()+"$")
	again.Env, again.Stdout, again.Stderr = append(os.Environ(), inside+"=1"), &output, &output
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if err := again.Start(); err != nil {
		testenv.Missing(t, "this system gives no network namespace: %v", err)
	}
	if err := again.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &output)
	} else if !strings.Contains(output.String(), "--- PASS") {
		testenv.Missing(t, "%s", &output)
	}
}

func raiseLoopback(t *testing.T) {
	interfaces, err := net.Interfaces()
	peer.Must(t, err)
	for _, other := range interfaces {
		if other.Flags&net.FlagUp != 0 {
			t.Fatalf("%s is up, so this is no new namespace", other.Name)
		}
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	peer.Must(t, err)
	defer unix.Close(socket)
	request, err := unix.NewIfreq("lo")
	peer.Must(t, err)
	request.SetUint16(unix.IFF_UP)
	if err := unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request); err != nil {
		testenv.Missing(t, "this system allows no loopback in a network namespace: %v", err)
	}
}
