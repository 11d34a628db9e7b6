//go:build linux || darwin || freebsd

package disk

import "golang.org/x/sys/unix"

func free(dir string) (uint64, bool) {
	var stat unix.Statfs_t
	err := unix.Statfs(dir, &stat)
	return uint64(stat.Bavail) * uint64(stat.Bsize), err == nil //nolint:unconvert // the types differ between systems
}
