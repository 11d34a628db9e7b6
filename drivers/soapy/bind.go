//go:build (linux || darwin || windows) && (amd64 || arm64) && !nosoapy

package soapy

import (
	"cmp"
	"fmt"
	"reflect"
	"runtime"
	"strings"

	"github.com/ebitengine/purego"

	"groundlink/internal/text"
)

var usualNames = map[string][]string{
	"linux":   {"libSoapySDR.so.0.8", "libSoapySDR.so"},
	"darwin":  {"libSoapySDR.0.8.dylib", "/opt/homebrew/lib/libSoapySDR.dylib", "/usr/local/lib/libSoapySDR.dylib"},
	"windows": {"SoapySDR.dll"},
}

func bind(path string) (*library, error) {
	names := usualNames[runtime.GOOS]
	if path != "" {
		names = []string{path}
	}
	var first error
	for _, name := range names {
		handle, err := openLibrary(name)
		if err == nil {
			return bindSymbols(name, handle)
		}
		first = cmp.Or(first, err)
	}
	return nil, fmt.Errorf("cannot load SoapySDR: %s; install version 0.8 with the module for your radio "+
		"(on Debian, soapysdr-module-all), or set library to its path", text.Line(first.Error()))
}

func bindSymbols(name string, handle uintptr) (*library, error) {
	lib := &library{}
	for field, value := range reflect.ValueOf(lib).Elem().Fields() {
		symbol := cmp.Or(field.Tag.Get("symbol"), "SoapySDRDevice_"+strings.ToLower(field.Name[:1])+field.Name[1:])
		address, err := findSymbol(handle, symbol)
		if err != nil {
			return nil, fmt.Errorf("%s has no %s, so it is not SoapySDR 0.8; install that version", name, symbol)
		}
		purego.RegisterFunc(value.Addr().Interface(), address)
	}
	return lib, nil
}
