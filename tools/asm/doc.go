// Package asm holds the programs that write groundlink's amd64 assembly with avo, one folder for
// each package that has some. It is a module of its own, so that building groundlink does not need
// avo. Run "go generate ./..." in the repository's top folder, and commit what that writes.
package asm
