package testenv

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Keeps holds a test's names to the list in testdata/promised.txt. A name may never leave the list.
// New ones are added to it when GROUNDLINK_PROMISE is set, so that none is promised by accident.
func Keeps(t testing.TB, names []string) {
	t.Helper()
	path := filepath.Join("testdata", "promised.txt")
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, name := range promised {
		if !slices.Contains(names, name) {
			t.Errorf("users' programs may rely on this, which is gone or has changed: %s", name)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, names))))
	if os.Getenv("GROUNDLINK_PROMISE") != "" {
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, name := range all {
		if !slices.Contains(promised, name) {
			t.Errorf("this is new; hide it, or run the test with GROUNDLINK_PROMISE=1 to keep it for good: %s", name)
		}
	}
}
