package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const complexLanes = lanes / 2

// quarters addresses four places that are evenly spaced.
type quarters struct{ one, three Register }

// newQuarters takes the spacing in bytes.
func newQuarters(spacing Register) quarters {
	q := quarters{spacing, GP64()}
	LEAQ(Mem{Base: spacing, Index: spacing, Scale: 2}, q.three)
	return q
}

func (q quarters) at(base Register, i int) Mem {
	return []Mem{
		{Base: base}, {Base: base, Index: q.one, Scale: 1}, {Base: base, Index: q.one, Scale: 2}, {Base: base, Index: q.three, Scale: 1},
	}[i]
}

// inputQuarters spaces out x. A quarter of its bytes is twice its length.
func inputQuarters() quarters { return newQuarters(floatsIn("x")) }

// butterfly returns the four-point transform of a vector from each quarter of the input.
func butterfly(x Register, in quarters, ones VecVirtual) (out [4]VecVirtual) {
	var v [4]VecVirtual
	for i := range v {
		v[i] = YMM()
		VMOVUPS(in.at(x, i), v[i])
	}
	even, difference := plus(v[0], v[2]), minus(v[0], v[2])
	odd, turned := plus(v[1], v[3]), swapped(minus(v[1], v[3]))
	out[0], out[2], out[3] = plus(even, odd), minus(even, odd), YMM()
	VADDSUBPS(turned, difference, out[3])
	VFMSUBADD213PS(turned, ones, difference) // there is no VSUBADDPS
	out[1] = difference
	return out
}

// firstPass has runs of one, so it works across four twiddles and transposes the results.
func firstPass() {
	function("firstPassAVX2", "(dst, x, twiddles []complex64)")
	dst, x, twiddles, in, ones := pointer("dst"), pointer("x"), pointer("twiddles"), inputQuarters(), constant("firstPassOne", 1)
	while("vector", length("x"), 4*complexLanes, func() {
		out := butterfly(x, in, ones)
		for i := 1; i < 4; i++ {
			out[i] = times(out[i], split(in.at(twiddles, i-1)))
		}
		for i, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
			front, back, low, high := YMM(), YMM(), YMM(), YMM()
			unpack(out[1], out[0], front)
			unpack(out[3], out[2], back)
			VINSERTF128(U8(1), back.AsX(), front, low)
			VPERM2F128(U8(0x31), back, front, high)
			VMOVUPS(low, at(dst, i))
			VMOVUPS(high, at(dst, i+2))
		}
		advance(1, x, twiddles)
		advance(4, dst)
	})
	finish()
}

func radix4() {
	function("radix4AVX2", "(dst, x, twiddles []complex64, run, groups int)")
	dst, x, twiddles, in, ones := pointer("dst"), pointer("x"), pointer("twiddles"), inputQuarters(), constant("radix4One", 1)
	runBytes, groups, power := number("run"), number("groups"), number("groups")
	SHLQ(U8(3), runBytes)
	SHLQ(U8(3), power)
	out := newQuarters(runBytes)
	pass := func(label string, twiddle func(v VecVirtual, i int) VecVirtual) {
		left := GP64()
		MOVQ(runBytes, left)
		Label(label)
		for i, v := range butterfly(x, in, ones) {
			if i > 0 {
				v = twiddle(v, i)
			}
			VMOVUPS(v, out.at(dst, i))
		}
		advance(1, x, dst)
		SUBQ(U8(vectorSize), left)
		JG(LabelRef(label))
		ADDQ(out.three, dst)
		ADDQ(U8(complexSize), twiddles)
		DECQ(groups)
	}
	Comment("The first group's twiddles are all 1, and in the last pass it is the only group.")
	pass("first", func(v VecVirtual, _ int) VecVirtual { return v })
	JZ(LabelRef("done"))
	Label("group")
	var factors [3]factor
	for i := range factors {
		factors[i] = broadcastComplex(quarters{one: power}.at(twiddles, i))
	}
	pass("vector", func(v VecVirtual, i int) VecVirtual { return times(v, factors[i-1]) })
	JNZ(LabelRef("group"))
	Label("done")
	finish()
}

func radix2() {
	function("radix2AVX2", "(dst, x []complex64)")
	dst, x, size := pointer("dst"), pointer("x"), length("x")
	while("vector", length("x"), 2*complexLanes, func() {
		a, b := access{}.load(x), YMM()
		VMOVUPS(Mem{Base: x, Index: size, Scale: complexSize / 2}, b)
		VMOVUPS(plus(a, b), at(dst, 0))
		VMOVUPS(minus(a, b), Mem{Base: dst, Index: size, Scale: complexSize / 2})
		advance(1, x, dst)
	})
	finish()
}
