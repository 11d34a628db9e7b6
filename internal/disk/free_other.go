//go:build !(linux || darwin || freebsd || windows)

package disk

func free(string) (uint64, bool) { return 0, false }
