// Package groundlinkv1 is groundlink's gRPC API, generated from the .proto files beside it.
package groundlinkv1

//go:generate go -C ../../.. tool -modfile=tools/buf/go.mod buf generate
