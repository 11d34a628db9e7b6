package yamlfile

import "groundlink/internal/text"

// ReadFile reads enough of a file for Parse to take it, or to refuse it as too large.
func ReadFile(path string) ([]byte, error) { return text.ReadFile(path, MaxSize) }
