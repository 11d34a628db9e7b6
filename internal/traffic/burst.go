package traffic

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// Message has the fields of codecs.Message, to which it converts.
type Message struct {
	Payload []byte
	Fields  map[string]any
}

const (
	// PictureWidth is the pixels in a row of a picture, each one byte of grey.
	PictureWidth = 320
	// pictureSlice is the payload size of a picture whose script gives none.
	pictureSlice = 240
)

// Messages returns what burst number n carries, counted from 0. Messages are numbered from 1.
func (s Script) Messages(n int, rng *rand.Rand) []Message {
	var messages []Message
	if s.Picture == 0 {
		for i := range s.Burst {
			payload, fields := s.Make(n*s.Burst+i+1, rng)
			messages = append(messages, Message{payload, fields})
		}
		return messages
	}
	for slice := range slices.Chunk(Picture(s.Picture, n), cmp.Or(s.Size, pictureSlice)) {
		_, fields := Template{Fields: s.Fields}.Make(n+1, rng)
		messages = append(messages, Message{slice, fields})
	}
	return messages
}

// PicturePackets returns how many messages make one picture; 0 if the script sends none.
func (s Script) PicturePackets() int {
	size := cmp.Or(s.Size, pictureSlice)
	return (s.Picture + size - 1) / size
}

// Picture returns picture number n, of size bytes: a cloudy planet that turns from one picture to
// the next, against a sky with the noise of a camera. It depends on nothing else.
func Picture(size, n int) []byte {
	rng := rand.New(rand.NewPCG(uint64(n), 0x706963))
	pixels := make([]byte, size)
	height := math.Ceil(float64(size) / PictureWidth)
	for i := range pixels {
		x, y := (float64(i%PictureWidth)-PictureWidth/2)/height, float64(i/PictureWidth)/height-1
		light := 4 * rng.Float64()
		if depth := 0.6 - x*x - y*y; depth > 0 {
			clouds := math.Sin(9*x+float64(n)+2*math.Sin(11*y)) * math.Cos(13*y+3*math.Sin(7*x))
			light += math.Sqrt(depth) * (220 + 90*clouds)
		}
		pixels[i] = byte(light)
	}
	return pixels
}
