package yamlfile

import (
	"io"
	"os"
)

// ReadFile reads enough of a file for Parse to take it, or to refuse it as too large.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, MaxSize+1))
}
