// Package disk tells how much room a file system has, and writes small files safely.
package disk

// Free returns the bytes that this user can still write under a folder, if the system tells.
func Free(dir string) (bytes uint64, known bool) { return free(dir) }
