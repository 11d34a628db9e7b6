package dsp

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// Floats returns x as I, Q, I, Q and so on, in the same memory.
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// FromUint8 fills dst from unsigned bytes, with 0 halfway between 127 and 128 and full scale 1.
func FromUint8(dst []float32, data []byte) { fromUint8(dst, data[:len(dst)]) }

func fromUint8Go(dst []float32, data []byte) {
	for i, b := range data[:len(dst)] {
		dst[i] = (float32(b) - 127.5) / 128
	}
}

// FromInt16 fills dst from little-endian signed 16-bit numbers, with full scale 1.
func FromInt16(dst []float32, data []byte) { fromInt16(dst, data[:2*len(dst)]) }

func fromInt16Go(dst []float32, data []byte) {
	for i := range dst {
		dst[i] = float32(int16(binary.LittleEndian.Uint16(data[2*i:]))) / 32768
	}
}

// FromFloat32 fills dst from little-endian floats.
func FromFloat32(dst []float32, data []byte) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) == 1 {
		copy(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(dst))), 4*len(dst)), data[:4*len(dst)])
		return
	}
	for i := range dst {
		dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
}
