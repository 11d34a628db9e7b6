package bridge

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"groundlink/internal/disk"
)

const bookmarkFormat = 1

// bookmark is the path of a file that says how far through the archive an upload has got.
type bookmark string

type bookmarkFile struct {
	Format    int    `json:"format"`
	ArchiveID string `json:"archive_id"`
	Sequence  uint64 `json:"sequence"`
}

// newBookmark names the file after what is uploaded and where to, so that bridges can be reordered.
func newBookmark(dataDir, address string, channels []string) bookmark {
	sum := sha256.Sum256(fmt.Append(nil, address, slices.Sorted(slices.Values(channels))))
	return bookmark(filepath.Join(dataDir, fmt.Sprintf("upload-%x.json", sum[:8])))
}

// resume returns the last sequence that was dealt with. The first time, that is first.
func (b bookmark) resume(archiveID string, first uint64) (uint64, error) {
	content, err := os.ReadFile(string(b))
	if errors.Is(err, fs.ErrNotExist) {
		return first, b.save(archiveID, first)
	}
	var file bookmarkFile
	if err == nil {
		err = json.Unmarshal(content, &file)
	}
	switch {
	case err != nil:
		return 0, fmt.Errorf("%s: %w; remove it to upload from now on", b, err)
	case file.Format > bookmarkFormat:
		return 0, fmt.Errorf("%s has format %d, and this version reads up to %d; upgrade groundlink", b, file.Format, bookmarkFormat)
	case file.ArchiveID != archiveID:
		return 0, nil // the archive was wiped, so all of it is new
	}
	return file.Sequence, nil
}

func (b bookmark) save(archiveID string, sequence uint64) error {
	content, err := json.Marshal(bookmarkFile{bookmarkFormat, archiveID, sequence})
	if err != nil {
		return err
	}
	return disk.Replace(string(b), content)
}
