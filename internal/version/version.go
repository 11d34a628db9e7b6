// Package version says which build of groundlink this is.
package version

import "runtime/debug"

// release is set by the linker in packaged builds.
var release string

// String returns the version.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && release == "" && info.Main.Path == "groundlink" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	if release == "" {
		return "development"
	}
	return release
}
