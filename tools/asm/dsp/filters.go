package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// accumulate adds to each sum the product of the next vectors of x and taps.
func accumulate(sums []VecVirtual, x, taps Register) {
	for i, sum := range sums {
		VFMADD231PS(at(taps, i), access{}.loadPart(x, 1, i), sum)
	}
	advance(len(sums), x, taps)
}

func dot() {
	function("dotAVX2", "(x, taps []float32) float32")
	x, taps, count := pointer("x"), pointer("taps"), length("taps")
	sums := zeros(4)
	while("block", count, len(sums)*lanes, func() { accumulate(sums, x, taps) })
	sum := plus(plus(sums[0], sums[1]), plus(sums[2], sums[3]))
	eachVector(count, []Register{x, taps}, func(a access) { VFMADD231PS(a.load(x), a.load(taps), sum) })
	result := total(sum)
	VZEROUPPER()
	Store(result, ReturnIndex(0))
	RET()
}

func returnComplex(re, im VecVirtual) {
	VZEROUPPER()
	Store(re, ReturnIndex(0).Real())
	Store(im, ReturnIndex(0).Imag())
	RET()
}

func dotComplex() {
	function("dotComplexAVX2", "(x []complex64, taps []float32) complex64")
	x, taps, count := pointer("x"), pointer("taps"), length("taps")
	sums := zeros(2)
	eachVector(count, []Register{x, x, taps}, func(a access) {
		// With the middle quarters swapped, unpacking doubles the taps in order.
		eight, low, high := a.load(taps), YMM(), YMM()
		VPERMPD(U8(0b11_01_10_00), eight, eight)
		VUNPCKLPS(eight, eight, low)
		VUNPCKHPS(eight, eight, high)
		VFMADD231PS(a.loadPart(x, 2, 0), low, sums[0])
		VFMADD231PS(a.loadPart(x, 2, 1), high, sums[1])
	})
	sum := fold(plus(sums[0], sums[1]))
	returnComplex(sum, second(sum))
}

func dotConj() {
	function("dotConjAVX2", "(x, pattern []complex64) complex64")
	x, pattern, count := pointer("x"), pointer("pattern"), floatsIn("pattern")
	straight, crossed := zeros(2), zeros(2)
	add := func(a access, i int) {
		v, p := a.loadPart(x, 1, i), a.loadPart(pattern, 1, i)
		VFMADD231PS(v, p, straight[i])
		VFMADD231PS(swapped(v), p, crossed[i])
	}
	while("block", count, 2*lanes, func() {
		add(access{}, 0)
		add(access{}, 1)
		advance(2, x, pattern)
	})
	eachVector(count, []Register{x, pattern}, func(a access) { add(a, 0) })
	im := fold(plus(crossed[0], crossed[1]))
	VSUBSS(second(im), im, im)
	returnComplex(total(plus(straight[0], straight[1])), im)
}

// correlate works on many outputs at once, so that each tap is loaded once for all of them and no
// sum has to be folded.
func correlate() {
	function("correlateAVX2", "(dst, x, taps []float32, spacing int)")
	dst, x, count, spacing := pointer("dst"), pointer("x"), length("dst"), number("spacing")
	eachTap := func(label string, body func(tap VecVirtual, window Register)) {
		taps, left, window := pointer("taps"), length("taps"), GP64()
		MOVQ(x, window)
		Label(label)
		body(broadcastFloat(at(taps, 0)), window)
		ADDQ(U8(floatSize), taps)
		LEAQ(Mem{Base: window, Index: spacing, Scale: floatSize}, window)
		DECQ(left)
		JNZ(LabelRef(label))
	}
	for _, vectors := range []int{8, 4, 2} {
		while(fmt.Sprint("block", vectors), count, vectors*lanes, func() {
			sums := zeros(vectors)
			eachTap(fmt.Sprint("tap", vectors), func(tap VecVirtual, window Register) {
				for i, sum := range sums {
					VFMADD231PS(at(window, i), tap, sum)
				}
			})
			for i, sum := range sums {
				VMOVUPS(sum, at(dst, i))
			}
			advance(vectors, dst, x)
		})
	}
	eachVector(count, []Register{dst, x}, func(a access) {
		sum := zeros(1)[0]
		eachTap("tap_"+a.name, func(tap VecVirtual, window Register) { VFMADD231PS(a.load(window), tap, sum) })
		a.store(sum, dst)
	})
	finish()
}

func polyphase() {
	function("polyphaseAVX2", "(dst, x, rows []float32, rowSize, width, stride int, phase, step, limit uint64)")
	dst, x, count, rows := pointer("dst"), pointer("x"), length("dst"), pointer("rows")
	rowSize, width, phase := number("rowSize"), number("width"), number("phase")
	argument := func(name string) Mem {
		basic, err := Param(name).Resolve()
		if err != nil {
			panic(err)
		}
		return basic.Addr
	}
	Label("output")
	taps, window, left := GP64(), GP64(), GP64()
	MOVQ(phase, taps)
	SHRQ(U8(32), taps)
	IMULQ(rowSize, taps)
	LEAQ(Mem{Base: rows, Index: taps, Scale: floatSize}, taps)
	MOVQ(x, window)
	MOVQ(rowSize, left)
	sums := zeros(2)
	Label("tap")
	accumulate(sums, window, taps)
	SUBQ(U8(2*lanes), left)
	JG(LabelRef("tap"))

	sum := fold(plus(sums[0], sums[1]))
	CMPQ(width, U8(1))
	JE(LabelRef("real"))
	VMOVSD(sum, at(dst, 0))
	JMP(LabelRef("stored"))
	Label("real")
	VADDSS(second(sum), sum, sum)
	VMOVSS(sum, at(dst, 0))
	Label("stored")

	Comment("Move on, by one sample more if the phase wraps. That is too irregular for a branch.")
	stride, further, wrapped := number("stride"), GP64(), GP64()
	LEAQ(Mem{Base: stride, Index: width, Scale: 1}, further)
	ADDQ(argument("step"), phase)
	MOVQ(phase, wrapped)
	SUBQ(argument("limit"), wrapped)
	CMOVQCC(wrapped, phase)
	CMOVQCC(further, stride)
	LEAQ(Mem{Base: x, Index: stride, Scale: floatSize}, x)
	LEAQ(Mem{Base: dst, Index: width, Scale: floatSize}, dst)
	SUBQ(width, count)
	JG(LabelRef("output"))
	finish()
}
