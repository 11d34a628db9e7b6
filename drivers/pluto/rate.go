package pluto

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/dsp/window"

	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
	"groundlink/internal/dsp"
)

const (
	// lowestChipRate is the floor without the chip's FIR filter, which divides it by four.
	lowestChipRate = 2_083_334
	// fpgaDecimation is the FPGA's filter, which is either in or out.
	fpgaDecimation = 8
	// safeChipRate works with the FIR filter on and off, so the switch is made there.
	safeChipRate = 3_000_000
)

// writeUncalibrated changes rate and bandwidth with the transmitter's calibration held
// off. That calibration transmits a tone: with the oscillator off, the firmware either starts it
// or fails the change. The first burst in a new band calibrates instead.
func writeUncalibrated(x *wire.Exchange, settings []setting) error {
	const mode = chip + " calib_mode"
	if err := write(x, setting{mode, "manual_tx_quad"}); errors.Is(err, drivers.ErrRefused) {
		return write(x, settings...) // older firmware has no such mode
	} else if err != nil {
		return err
	}
	return write(x, append(settings, setting{mode, "auto"})...)
}

// setRate sets the one clock that receiver and transmitter share, and returns the rate it gives.
func setRate(x *wire.Exchange, rate int) (float64, error) {
	atChip := rate
	if rate < lowestChipRate {
		atChip *= fpgaDecimation
	}
	steps := []setting{{chipRate, safeChipRate}, {firOn, 0}}
	if atChip < lowestChipRate {
		steps = append(steps, setting{chip + " filter_fir_config", firFilter()}, setting{firOn, 1})
	}
	bandwidth := min(max(rate, 200_000), 40_000_000)
	steps = append(steps, setting{chipRate, atChip},
		setting{rxPath + " rf_bandwidth", bandwidth}, setting{txPath + " rf_bandwidth", bandwidth})
	if err := writeUncalibrated(x, steps); err != nil {
		return 0, err
	}
	// The chip's clock can land a hertz or two off, and the FPGA's rates follow from it.
	got, err := readNumber(x, chipRate)
	if err != nil {
		return 0, err
	}
	if got /= float64(atChip / rate); math.Abs(got/float64(rate)-1) > 0.01 {
		return 0, fmt.Errorf("the Pluto set its rate to %.0f in place of %d; try another rate", got, rate)
	}
	return got, write(x, setting{adcRate, int(got)}, setting{dacRate, int(got)})
}

// firFilter returns a low-pass filter for dividing the rate by four, in the chip's file format.
func firFilter() string {
	const (
		cutoff = 0.1     // cycles per sample: just under the new rate's edge
		dcGain = 1 << 16 // taps have 15 fractional bits, so this is unity once the header's -6 dB is taken
	)
	taps := make([]float64, 128)
	for i := range taps {
		taps[i] = 2 * cutoff * dsp.Sinc(2*cutoff*(float64(i)-float64(len(taps)-1)/2))
	}
	var file strings.Builder
	file.WriteString("RX 3 GAIN -6 DEC 4\nTX 3 GAIN 0 INT 4\n")
	for _, tap := range window.Blackman(taps) {
		fmt.Fprintf(&file, "%[1]d,%[1]d\n", int(math.Round(tap*dcGain)))
	}
	return file.String() + "\n"
}
