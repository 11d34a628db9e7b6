//go:build !unix

package wiresim

import (
	"io"
	"testing"
)

func (w *Wire) usePseudoTerminal(t testing.TB) { t.Skip("needs a pseudo-terminal") }

func hungUp(io.Writer) bool { return false }
