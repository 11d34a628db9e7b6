package rtltcp

import (
	"cmp"
	"math"
	"slices"

	"groundlink/drivers"
	"groundlink/drivers/internal/samples"
)

// tuner is the limits of one tuner chip.
type tuner struct {
	bands []drivers.Band
	gains []int32 // in tenths of a decibel, rising; nil if they are not known
}

var r82xxGains = []int32{
	0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254,
	280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496,
}

// tunerOf looks up the number in the server's greeting.
func tunerOf(number uint32) tuner {
	const e4000, fc0012, fc0013, fc2580, r820t, r828d = 1, 2, 3, 4, 5, 6
	switch number {
	case e4000:
		return tuner{
			[]drivers.Band{{From: 52e6, To: 1100e6}, {From: 1250e6, To: 2200e6}},
			[]int32{-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420},
		}
	case fc0012:
		return tuner{[]drivers.Band{{From: 22e6, To: 948.6e6}}, []int32{-99, -40, 71, 179, 192}}
	case fc0013:
		return tuner{
			[]drivers.Band{{From: 22e6, To: 1100e6}},
			[]int32{-99, -73, -65, -63, -60, -58, -54, 58, 61, 63, 65, 67, 68, 70, 71, 179, 181, 182, 184, 186, 188, 191, 197},
		}
	case fc2580:
		return tuner{[]drivers.Band{{From: 146e6, To: 308e6}, {From: 438e6, To: 924e6}}, []int32{0}}
	case r820t:
		return tuner{[]drivers.Band{{From: 24e6, To: 1766e6}}, r82xxGains}
	case r828d: // the RTL-SDR Blog V4 adds an up-converter to it
		return tuner{[]drivers.Band{{From: 500e3, To: 1766e6}}, r82xxGains}
	}
	return tuner{bands: []drivers.Band{{From: 0, To: math.MaxUint32}}} // all that the command can carry
}

// nearestGain takes a gain that rounds to the chip's range, so that 50 dB gives 49.6.
func (t tuner) nearestGain(gain drivers.Gain) (tenths int32, err error) {
	wanted := gain.DB * 10
	if t.gains == nil {
		return int32(math.Round(wanted)), samples.CheckGain(gain, -10, 100)
	}
	nearest := slices.MinFunc(t.gains, func(a, b int32) int {
		return cmp.Compare(math.Abs(float64(a)-wanted), math.Abs(float64(b)-wanted))
	})
	if math.Abs(float64(nearest)-wanted) <= 5 {
		return nearest, nil
	}
	return nearest, samples.CheckGain(gain, float64(t.gains[0])/10, float64(t.gains[len(t.gains)-1])/10)
}
