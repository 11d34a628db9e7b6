// Command convolutional writes the AVX2 kernel of the Viterbi decoder. Its portable twin,
// addCompareSelectGo, defines what it does.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const vectorBytes = 32

func main() {
	build.ConstraintExpr("!purego")
	build.TEXT("addCompareSelectAVX2", build.NOSPLIT, "func(costs []uint16, masks, soft []int16, decisions []byte)")
	build.Pragma("noescape")
	from, masks, soft, decisions := base("costs"), base("masks"), base("soft"), base("decisions")
	// There is a mask for each state, so their number is also the bytes in half of the states.
	half := build.Load(build.Param("masks").Len(), build.GP64())
	steps := build.Load(build.Param("soft").Len(), build.GP64())
	to, secondMasks := build.GP64(), build.GP64()
	build.LEAQ(operand.Mem{Base: from, Index: half, Scale: 2}, to)
	build.LEAQ(operand.Mem{Base: masks, Index: half, Scale: 1}, secondMasks)
	build.SHRQ(operand.U8(1), steps)
	build.JZ(operand.LabelRef("done"))

	build.Label("step")
	first, second, upper, at := build.YMM(), build.YMM(), build.GP64(), build.GP64()
	build.VPBROADCASTW(operand.Mem{Base: soft}, first)
	build.VPBROADCASTW(operand.Mem{Base: soft, Disp: 2}, second)
	build.LEAQ(operand.Mem{Base: from, Index: half, Scale: 1}, upper)
	build.XORQ(at, at)

	build.Label("group")
	vector := func(start reg.Register) operand.Mem { return operand.Mem{Base: start, Index: at, Scale: 1} }
	branch := negateWhere(first, vector(masks))
	build.VPADDW(negateWhere(second, vector(secondMasks)), branch, branch)
	butterflies(branch, vector(from), vector(upper), operand.Mem{Base: to, Index: at, Scale: 2}, operand.Mem{Base: decisions})
	build.ADDQ(operand.U8(4), decisions)
	build.ADDQ(operand.U8(vectorBytes), at)
	build.CMPQ(at, half)
	build.JB(operand.LabelRef("group"))

	build.XCHGQ(from, to)
	build.ADDQ(operand.U8(4), soft)
	build.DECQ(steps)
	build.JNZ(operand.LabelRef("step"))

	build.Label("done")
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}

func base(slice string) reg.Register { return build.Load(build.Param(slice).Base(), build.GP64()) }

// apply returns a new register that holds the result of an instruction on a and b.
func apply(instruction func(...operand.Op), a, b operand.Op) reg.VecVirtual {
	result := build.YMM()
	instruction(b, a, result)
	return result
}

func load(from operand.Mem) reg.VecVirtual {
	result := build.YMM()
	build.VMOVDQU(from, result)
	return result
}

// negateWhere returns value, negated in the lanes whose mask is -1.
func negateWhere(value reg.VecVirtual, masks operand.Mem) reg.VecVirtual {
	mask, result := load(masks), build.YMM()
	build.VPXOR(mask, value, result)
	return apply(build.VPSUBW, result, mask)
}

// butterflies takes 16 lower and 16 upper states to the 32 that follow them.
func butterflies(branch reg.VecVirtual, lowerStates, upperStates, next, decisions operand.Mem) {
	lower, upper := load(lowerStates), load(upperStates)
	upperToEven, upperToOdd := apply(build.VPSUBW, upper, branch), apply(build.VPADDW, upper, branch)
	even := apply(build.VPMINUW, apply(build.VPADDW, lower, branch), upperToEven)
	odd := apply(build.VPMINUW, apply(build.VPSUBW, lower, branch), upperToOdd)

	bits := build.GP32()
	build.VPMOVMSKB(apply(build.VPACKSSWB, apply(build.VPCMPEQW, even, upperToEven), apply(build.VPCMPEQW, odd, upperToOdd)), bits)
	build.MOVL(bits, decisions)

	// Unpacking works within each half of a register, so the halves are then put in order.
	low, high := apply(build.VPUNPCKLWD, even, odd), apply(build.VPUNPCKHWD, even, odd)
	for i, halves := range []operand.U8{0x20, 0x31} {
		ordered := build.YMM()
		build.VPERM2I128(halves, high, low, ordered)
		build.VMOVDQU(ordered, next.Offset(i*vectorBytes))
	}
}
