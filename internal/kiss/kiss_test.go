package kiss

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

func decode(d *Decoder, stream []byte, piece int) (frames []string) {
	for chunk := range slices.Chunk(stream, piece) {
		for frame := range d.Frames(chunk) {
			frames = append(frames, fmt.Sprintf("%d/%d:%x", frame.Port(), frame.Command(), frame.Data()))
		}
	}
	return frames
}

func TestAppendEscapesDataAndType(t *testing.T) {
	got := Append([]byte{1}, Type(12, Data), []byte{0xC0, 0xDB, 0xDC})
	if want := []byte("\x01\xc0\xdb\xdc\xdb\xdc\xdb\xdd\xdc\xc0"); !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}

func TestDecoder(t *testing.T) {
	for name, c := range map[string]struct {
		stream  string
		want    []string
		dropped uint64
	}{
		"escapes":           {"\xc0\x00\xdb\xdc\xdb\xdd\xc0", []string{"0/0:c0db"}, 0},
		"shared delimiter":  {"\xc0\x00a\xc0\x11b\xc0", []string{"0/0:61", "1/1:62"}, 0},
		"banner, idle fill": {"cmd:\xc0\xc0\xc0\x00a\xc0\xc0", []string{"0/0:61"}, 0},
		"bad escape":        {"\xc0\x00\xdbxy\xc0\x00b\xc0", []string{"0/0:62"}, 1},
		"cut-off escape":    {"\xc0\x00a\xdb\xc0\x00b\xc0", []string{"0/0:62"}, 1},
		"at and over limit": {"\xc0\x00abcde\xc0\x00abcd\xc0", []string{"0/0:61626364"}, 1},
	} {
		for piece := 1; piece <= len(c.stream); piece++ {
			d := Decoder{Limit: 4}
			if got := decode(&d, []byte(c.stream), piece); !slices.Equal(got, c.want) || d.Dropped != c.dropped {
				t.Errorf("%s in pieces of %d: got %v with %d dropped, want %v with %d", name, piece, got, d.Dropped, c.want, c.dropped)
			}
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	var d Decoder
	stream, total := Append(nil, Data, make([]byte, 300)), 0
	allocations := testing.AllocsPerRun(10, func() {
		for frame := range d.Frames(stream) {
			total += len(frame.Data())
		}
	})
	if allocations != 0 || total != 11*300 {
		t.Errorf("%v allocations for %d bytes", allocations, total)
	}
}

// Whatever came before, the decoder stays within its limit and finds the next whole frame.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte("\xc0\x00a\xdb"), []byte("\xc0\xdb"))
	f.Add(append([]byte{0xC0}, make([]byte, 200)...), []byte{})
	f.Fuzz(func(t *testing.T, noise, data []byte) {
		d := Decoder{Limit: 64}
		data = data[:min(len(data), d.Limit)]
		got := decode(&d, Append(slices.Clone(noise), Data, data), 7)
		if want := fmt.Sprintf("0/0:%x", data); len(got) == 0 || got[len(got)-1] != want {
			t.Errorf("got %v, want %s last", got, want)
		}
		if cap(d.frame) > 4*d.Limit {
			t.Errorf("holds %d bytes", cap(d.frame))
		}
	})
}
