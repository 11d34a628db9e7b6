package bertest

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"groundlink/codecs"
)

const (
	plotWidth, plotHeight = 25 * vg.Centimeter, 11 * vg.Centimeter
	plotMargin            = 4 * vg.Millimeter
	theoryPoints          = 200
	// highestFloor is the least range of the error rate's axis, as a power of ten.
	highestFloor = -4.0
)

var (
	blue      = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	vermilion = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	grey      = color.Gray{0x50}
	lightGrey = color.Gray{0xe0}
)

// WriteSVG draws the bit error rate beside theory, and the frames lost, against the level.
func (r *Report) WriteSVG(w io.Writer) error {
	if len(r.Results) == 0 {
		return errors.New("there is nothing to plot")
	}
	rates, ratesErr := r.plotRates()
	losses, lossesErr := r.plotLosses()
	if err := errors.Join(ratesErr, lossesErr); err != nil {
		return err
	}
	canvas := vgsvg.New(plotWidth, plotHeight)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{Rows: 1, Cols: 2, PadX: 2 * plotMargin, PadTop: plotMargin, PadBottom: plotMargin, PadLeft: plotMargin, PadRight: plotMargin}
	panels := plot.Align([][]*plot.Plot{{rates, losses}}, tiles, page)
	rates.Draw(panels[0][0])
	losses.Draw(panels[0][1])
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	// Few machines have Liberation Sans, and Arial's letters are as wide.
	_, err := io.WriteString(w, strings.ReplaceAll(svg.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"))
	return err
}

// points returns a value of each result that has one, in order of level.
func (r *Report) points(value func(Result) (y float64, known bool)) (points plotter.XYs) {
	for _, result := range r.Results {
		if y, known := value(result); known {
			points = append(points, plotter.XY{X: result.Level, Y: y})
		}
	}
	slices.SortStableFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	return points
}

func (r *Report) newPanel(yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = r.Title, "Es/N0, dB", yLabel
	if r.ByPower {
		p.X.Label.Text = "Transmit power, dB relative to full"
	}
	levels := r.points(func(Result) (float64, bool) { return 0, true })
	p.X.Min, p.X.Max, p.X.Tick.Marker = levels[0].X-0.5, levels[len(levels)-1].X+0.5, plot.TickerFunc(levelTicks)
	for _, style := range []*draw.TextStyle{
		&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label,
	} {
		style.Font.Variant, style.Font.Size = "Sans", vg.Points(10)
	}
	p.Title.Padding, p.Legend.Left, p.Legend.Padding = plotMargin/2, true, vg.Points(2)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = lightGrey, lightGrey
	p.Add(grid)
	return p
}

func levelTicks(low, high float64) (ticks []plot.Tick) {
	const most = 12
	steps := []float64{1, 2, 5, 10, 20, 50}
	step := steps[slices.IndexFunc(steps, func(step float64) bool { return high-low <= most*step })]
	for i := int(math.Ceil(low / step)); float64(i)*step <= high; i++ {
		ticks = append(ticks, plot.Tick{Value: float64(i) * step, Label: fmt.Sprint(float64(i) * step)})
	}
	return ticks
}

func decadeTicks(low, _ float64) []plot.Tick {
	ticks := []plot.Tick{{Label: "1"}}
	for decade := -1.0; decade >= low; decade-- {
		ticks = append(ticks, plot.Tick{Value: decade, Label: fmt.Sprint("1e", decade)})
	}
	return ticks
}

func addSeries(p *plot.Plot, name string, points plotter.XYs, colour color.Color) error {
	if len(points) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.Color, line.Width, dots.Color, dots.Shape = colour, vg.Points(1.5), colour, draw.CircleGlyph{}
	p.Add(line, dots)
	p.Legend.Add(name, line, dots)
	return nil
}

func (r *Report) plotLosses() (*plot.Plot, error) {
	p := r.newPanel("Share of the frames sent, %")
	share := func(count func(Result) int) plotter.XYs {
		return r.points(func(result Result) (float64, bool) {
			return min(100, 100*float64(count(result))/float64(result.Sent)), result.Sent > 0
		})
	}
	p.Y.Min, p.Y.Max, p.Legend.Top = 0, 118, true // with room for the legend
	p.Y.Tick.Marker = plot.ConstantTicks{{Label: "0"}, {Value: 25, Label: "25"}, {Value: 50, Label: "50"}, {Value: 75, Label: "75"}, {Value: 100, Label: "100"}}
	return p, errors.Join(
		addSeries(p, "lost", share(func(result Result) int { return result.Lost }), blue),
		addSeries(p, "found, with a bad check", share(func(result Result) int { return result.BadCRC }), vermilion))
}

func (r *Report) plotRates() (*plot.Plot, error) {
	p, name := r.newPanel("Channel bit error rate"), "measured"
	if r.ByPower {
		name = "estimated"
	}
	// The axis holds logarithms, since gonum's own log scale misplaces the title. A level with no
	// error has no place on it.
	points := r.points(func(result Result) (float64, bool) { return math.Log10(result.BER.Value), result.BER.Value > 0 })
	floor := highestFloor
	for _, point := range points {
		floor = min(floor, math.Floor(point.Y))
	}
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max = plot.TickerFunc(decadeTicks), floor, 0
	if err := addSeries(p, name, points, blue); err != nil {
		return nil, err
	}
	shift := r.esn0AtLevelZero()
	for i, theory := range r.Theories {
		var curve plotter.XYs
		for step := range theoryPoints + 1 {
			x := p.X.Min + (p.X.Max-p.X.Min)*float64(step)/theoryPoints
			if y := math.Log10(theory.At(x + shift.Value)); shift.Known && y >= floor {
				curve = append(curve, plotter.XY{X: x, Y: y})
			}
		}
		if len(curve) > 0 {
			line := &plotter.Line{XYs: curve, LineStyle: plotter.DefaultLineStyle}
			line.Color, line.Dashes = grey, []vg.Length{vg.Points(float64(6 - 4*i)), vg.Points(3)}
			p.Add(line)
			p.Legend.Add("ideal "+theory.Name, line)
		}
	}
	return p, nil
}

// esn0AtLevelZero places the theory on the axis of levels. It takes the median over the results,
// since a receiver's estimate is poor at both ends of its range.
func (r *Report) esn0AtLevelZero() codecs.Optional[float64] {
	var shifts []float64
	for _, result := range r.Results {
		if esn0 := r.esn0(result); esn0.Known {
			shifts = append(shifts, esn0.Value-result.Level)
		}
	}
	if len(shifts) == 0 {
		return codecs.Optional[float64]{}
	}
	slices.Sort(shifts)
	return codecs.Known(shifts[len(shifts)/2])
}
