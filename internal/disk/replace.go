package disk

import (
	"errors"
	"os"
)

// Replace writes a file at one stroke, so that a crash leaves the old content or the new.
func Replace(path string, content []byte, mode os.FileMode) error {
	draft, err := os.OpenFile(path+".part", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	_, err = draft.Write(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return errors.Join(err, os.Remove(draft.Name()))
	}
	return os.Rename(draft.Name(), path)
}
