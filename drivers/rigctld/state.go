package rigctld

import (
	"errors"
	"slices"
	"strings"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/hamlib"
	"groundlink/drivers/internal/wire"
)

// readCapabilities reads \dump_state: a version, a model, a region, and then tables of receive
// ranges, transmit ranges and tuning steps.
func readCapabilities(x *wire.Exchange) (drivers.Capabilities, error) {
	found := drivers.Capabilities{Step: 1}
	version, err := hamlib.GetNumber(x, `\dump_state`)
	if errors.Is(err, drivers.ErrRefused) {
		return found, nil
	}
	for i := 0; i < 2 && err == nil; i++ {
		_, err = x.Line()
	}
	if err == nil {
		found.Receive, err = readBands(x)
	}
	if err == nil {
		found.Transmit, err = readBands(x)
	}
	if err == nil {
		found.Step, err = readStep(x)
	}
	if err != nil {
		return found, err
	}
	return found, hamlib.FinishDump(x, version >= 1)
}

// readTable returns the first two columns of each row, up to the row of zeros that ends a table.
func readTable(x *wire.Exchange) (rows [][2]string, err error) {
	for range hamlib.MaxDumpLines {
		line, err := x.Line()
		if err != nil || strings.Trim(line, "0 ") == "" {
			return rows, err
		}
		columns := strings.Fields(line)
		if len(columns) < 2 {
			return nil, x.Garbled(line)
		}
		rows = append(rows, [2]string(columns))
	}
	return nil, x.Garbled("a table with no end")
}

func readBands(x *wire.Exchange) (bands []drivers.Band, err error) {
	rows, err := readTable(x)
	for _, row := range rows {
		from, fromErr := hamlib.Number(x, row[0])
		to, toErr := hamlib.Number(x, row[1])
		if fromErr != nil || toErr != nil {
			return nil, x.Garbled(row[0] + " " + row[1])
		}
		// A band is listed once for each group of modes.
		if band := (drivers.Band{From: codecs.Hertz(from), To: codecs.Hertz(to)}); !slices.Contains(bands, band) {
			bands = append(bands, band)
		}
	}
	return bands, err
}

func readStep(x *wire.Exchange) (codecs.Hertz, error) {
	rows, err := readTable(x)
	var steps []float64
	for _, row := range rows {
		step, err := hamlib.Number(x, row[1])
		if err != nil {
			return 0, err
		}
		steps = append(steps, max(1, step)) // 0 stands for any step
	}
	if len(steps) == 0 {
		return 1, err
	}
	return codecs.Hertz(slices.Min(steps)), err
}
