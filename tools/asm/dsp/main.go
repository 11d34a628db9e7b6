// Command dsp writes the AVX2 and FMA kernels of internal/dsp. Their portable twins there say what
// each does. No kernel checks a length or touches memory beyond its slices.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	floatSize   = 4
	complexSize = 8
	lanes       = 8 // floats in a vector
	vectorSize  = lanes * floatSize
	swapPairs   = 0b10_11_00_01 // a permutation that swaps I and Q
)

// masks is two vectors of ones and then two of zeros, so that any tail can be cut out of it.
var masks Mem

func main() {
	ConstraintExpr("!purego")
	masks = GLOBL("masks", RODATA|NOPTR)
	for i := range 2 * lanes {
		DATA(i*complexSize, map[bool]U64{true: 1<<64 - 1, false: 0}[i < lanes])
	}
	dot()
	dotComplex()
	dotConj()
	correlate()
	polyphase()
	multiply("multiplyAVX2", false)
	multiply("multiplyConjAVX2", true)
	mix()
	powers()
	angles()
	scaling()
	conversions()
	firstPass()
	radix4()
	radix2()
	Generate()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, "func"+signature)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

func pointer(slice string) Register { return Load(Param(slice).Base(), GP64()) }

func number(name string) Register { return Load(Param(name), GP64()) }

func length(slice string) Register { return Load(Param(slice).Len(), GP64()) }

// floatsIn returns the length in floats of a slice of complex numbers.
func floatsIn(slice string) Register {
	count := length(slice)
	ADDQ(count, count)
	return count
}

func at(base Register, vectors int) Mem { return Mem{Base: base, Disp: vectors * vectorSize} }

func zeros(count int) []VecVirtual {
	vectors := make([]VecVirtual, count)
	for i := range vectors {
		vectors[i] = YMM()
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

func broadcastFloat(from Op) VecVirtual {
	v := YMM()
	VBROADCASTSS(from, v)
	return v
}

func constant(name string, value float32) VecVirtual {
	return broadcastFloat(ConstData(name, F32(value)))
}

// while repeats body for as long as count is at least step, and takes step from it each time.
func while(label string, count Register, step int, body func()) {
	Label(label)
	CMPQ(count, U32(step))
	JL(LabelRef(label + "_done"))
	body()
	SUBQ(U32(step), count)
	JMP(LabelRef(label))
	Label(label + "_done")
}

func advance(vectors int, pointers ...Register) {
	for _, p := range pointers {
		ADDQ(U32(vectors*vectorSize), p)
	}
}

// access reads and writes a whole vector or, in a loop's tail, only the floats that are left.
type access struct {
	name string   // for labels
	left Register // nil for a whole vector
}

// mask returns the mask for a vector of a slice that has perOutput floats for each one counted.
func (a access) mask(perOutput, vector int) VecVirtual {
	table, back, mask := GP64(), GP64(), YMM()
	LEAQ(masks, table)
	MOVQ(a.left, back)
	NEGQ(back)
	VMOVUPS(Mem{Base: table, Index: back, Scale: uint8(floatSize * perOutput), Disp: (2 + vector) * vectorSize}, mask)
	return mask
}

func (a access) loadPart(from Register, perOutput, vector int) VecVirtual {
	v := YMM()
	if a.left == nil {
		VMOVUPS(at(from, vector), v)
	} else {
		VMASKMOVPS(at(from, vector), a.mask(perOutput, vector), v)
	}
	return v
}

func (a access) load(from Register) VecVirtual { return a.loadPart(from, 1, 0) }

func (a access) store(v VecVirtual, to Register) {
	if a.left == nil {
		VMOVUPS(v, at(to, 0))
	} else {
		VMASKMOVPS(v, a.mask(1, 0), at(to, 0))
	}
}

// eachVector runs body over count floats. The tail goes through the same instructions as the rest,
// so that how a stream is cut into pieces does not change its rounding.
func eachVector(count Register, pointers []Register, body func(access)) {
	while("vector", count, lanes, func() {
		body(access{name: "whole"})
		advance(1, pointers...)
	})
	TESTQ(count, count)
	JZ(LabelRef("tail_done"))
	body(access{name: "tail", left: count})
	Label("tail_done")
}

// factor is a vector of complex numbers, with each real and each imaginary part doubled.
type factor struct{ re, im VecVirtual }

func split(from Op) factor {
	f := factor{YMM(), YMM()}
	VMOVSLDUP(from, f.re)
	VMOVSHDUP(from, f.im)
	return f
}

func broadcastComplex(from Mem) factor {
	return factor{broadcastFloat(from), broadcastFloat(from.Offset(floatSize))}
}

func swapped(v VecVirtual) VecVirtual {
	out := YMM()
	VPERMILPS(U8(swapPairs), v, out)
	return out
}

// times returns v * f.
func times(v VecVirtual, f factor) VecVirtual {
	product := swapped(v)
	VMULPS(f.im, product, product)
	VFMADDSUB231PS(f.re, v, product)
	return product
}

func plus(a, b VecVirtual) VecVirtual {
	sum := YMM()
	VADDPS(b, a, sum)
	return sum
}

func minus(a, b VecVirtual) VecVirtual {
	difference := YMM()
	VSUBPS(b, a, difference)
	return difference
}

// fold adds up the even lanes of v and the odd ones, into the lowest two of the result.
func fold(v VecVirtual) VecVirtual {
	sum, high := XMM(), XMM()
	VEXTRACTF128(U8(1), v, sum)
	VADDPS(v.AsX(), sum, sum)
	VMOVHLPS(sum, sum, high)
	VADDPS(high, sum, sum)
	return sum
}

func second(pair VecVirtual) VecVirtual {
	v := XMM()
	VMOVSHDUP(pair, v)
	return v
}

// total adds up all the lanes of v.
func total(v VecVirtual) VecVirtual {
	sum := fold(v)
	VADDSS(second(sum), sum, sum)
	return sum
}
