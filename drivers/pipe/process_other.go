//go:build !unix

package pipe

import "os/exec"

func ownGroup(*exec.Cmd) {}

func stop(p *process) {
	_ = p.cmd.Process.Kill() // fails only if it has ended
}
