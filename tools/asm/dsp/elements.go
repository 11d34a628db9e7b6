package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func multiply(name string, conjugate bool) {
	function(name, "(dst, a, b []complex64)")
	dst, x, y := pointer("dst"), pointer("a"), pointer("b")
	eachVector(floatsIn("dst"), []Register{dst, x, y}, func(a access) {
		v, f := a.load(x), split(a.load(y))
		if !conjugate {
			a.store(times(v, f), dst)
			return
		}
		product := swapped(v)
		VMULPS(f.im, product, product)
		VFMSUBADD231PS(f.re, v, product)
		a.store(product, dst)
	})
	finish()
}

func mix() {
	function("mixAVX2", "(dst, x, turns []complex64, phase complex64)")
	dst, x, turns := pointer("dst"), pointer("x"), pointer("turns")
	phase := factor{broadcastFloat(Load(Param("phase").Real(), XMM())), broadcastFloat(Load(Param("phase").Imag(), XMM()))}
	eachVector(floatsIn("dst"), []Register{dst, x, turns}, func(a access) {
		a.store(times(times(a.load(x), split(a.load(turns))), phase), dst)
	})
	finish()
}

// eachComplex writes one float for each complex number, which body makes from its two parts.
func eachComplex(body func(re, im VecVirtual) VecVirtual) {
	dst, x := pointer("dst"), pointer("x")
	eachVector(length("dst"), []Register{dst, x, x}, func(a access) {
		low, high, re, im := a.loadPart(x, 2, 0), a.loadPart(x, 2, 1), YMM(), YMM()
		VSHUFPS(U8(0b10_00_10_00), high, low, re)
		VSHUFPS(U8(0b11_01_11_01), high, low, im)
		result := body(re, im)
		VPERMPD(U8(0b11_01_10_00), result, result) // the shuffles swapped the middle quarters
		a.store(result, dst)
	})
	finish()
}

func powers() {
	function("powersAVX2", "(dst []float32, x []complex64)")
	eachComplex(func(re, im VecVirtual) VecVirtual {
		VMULPS(re, re, re)
		VFMADD231PS(im, im, re)
		return re
	})
}

func angles() {
	const terms, less = 6, 1
	function("anglesAVX2", "(dst []float32, x []complex64, polynomial *[6]float32)")
	polynomial, sign, zero := number("polynomial"), broadcastFloat(ConstData("sign", U32(1<<31))), zeros(1)[0]
	halfPi, pi := constant("halfPi", math.Pi/2), constant("pi", math.Pi)
	least := broadcastFloat(ConstData("least", U32(1))) // the least float, to divide by at the origin
	term := func(i int) VecVirtual { return broadcastFloat(Mem{Base: polynomial, Disp: i * floatSize}) }
	eachComplex(func(re, im VecVirtual) VecVirtual {
		x, y, steep, ratio, square := YMM(), YMM(), YMM(), YMM(), YMM()
		VANDNPS(re, sign, x)
		VANDNPS(im, sign, y)
		VCMPPS(U8(less), y, x, steep)
		VMINPS(x, y, ratio)
		VMAXPS(x, y, x)
		VMAXPS(least, x, x)
		VDIVPS(x, ratio, ratio)
		VMULPS(ratio, ratio, square)
		angle := term(terms - 1)
		for i := terms - 2; i >= 0; i-- {
			VFMADD213PS(term(i), square, angle)
		}
		VMULPS(ratio, angle, angle)
		VBLENDVPS(steep, minus(halfPi, angle), angle, angle)
		VCMPPS(U8(less), zero, re, re)
		VBLENDVPS(re, minus(pi, angle), angle, angle)
		VANDPS(sign, im, im)
		VORPS(im, angle, angle)
		return angle
	})
}

func scaling() {
	function("addScaledAVX2", "(dst, x []float32, gain float32)")
	dst, x, gain := pointer("dst"), pointer("x"), broadcastFloat(Load(Param("gain"), XMM()))
	eachVector(length("dst"), []Register{dst, x}, func(a access) {
		sum := a.load(dst)
		VFMADD231PS(a.load(x), gain, sum)
		a.store(sum, dst)
	})
	finish()

	function("scaleAVX2", "(x []float32, gain float32)")
	x, gain = pointer("x"), broadcastFloat(Load(Param("gain"), XMM()))
	eachVector(length("x"), []Register{x}, func(a access) {
		v := a.load(x)
		VMULPS(gain, v, v)
		a.store(v, x)
	})
	finish()
}

// conversions take whole vectors only. They are exact, so their twins can do the tails.
func conversions() {
	for _, c := range []struct {
		name       string
		size       int
		widen      func(from, to Op)
		half, zero float32
	}{
		{"fromUint8", 1, func(from, to Op) { VPMOVZXBD(from, to) }, 128, 127.5},
		{"fromInt16", 2, func(from, to Op) { VPMOVSXWD(from, to) }, 32768, 0},
	} {
		function(c.name+"AVX2", "(dst []float32, data []byte)")
		dst, data := pointer("dst"), pointer("data")
		gain, offset := constant(c.name+"Gain", 1/c.half), constant(c.name+"Offset", c.zero/c.half)
		while("vector", length("dst"), lanes, func() {
			v := YMM()
			c.widen(at(data, 0), v)
			VCVTDQ2PS(v, v)
			VFMSUB213PS(offset, gain, v)
			VMOVUPS(v, at(dst, 0))
			ADDQ(U8(lanes*c.size), data)
			advance(1, dst)
		})
		finish()
	}
}
