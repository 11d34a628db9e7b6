package text

import (
	"io"
	"os"
)

// ReadFile reads up to one byte past a limit: enough to take a file, or to refuse it as too large.
func ReadFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit+1))
}
