//go:build !unix

package wiresim

import "testing"

func (w *Wire) usePseudoTerminal(t testing.TB) { t.Skip("needs a pseudo-terminal") }
