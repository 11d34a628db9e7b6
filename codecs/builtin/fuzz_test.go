package builtin_test

import (
	"io/fs"
	"math/rand/v2"
	"testing"

	"groundlink/codecs"
	"groundlink/codecs/builtin"
	"groundlink/internal/air"
	"groundlink/internal/traffic"
)

// exercise runs a link both ways. It may refuse a stream or a message, but only with an error.
func exercise(t *testing.T, link *codecs.Link) {
	rng, script := rand.New(rand.NewPCG(1, 1)), traffic.Default()
	if err := link.Simulation().Decode(&script); err != nil {
		t.Fatalf("a link was built with a script that does not load: %v", err)
	}
	payload, fields := script.Make(1, rng)
	frames, _ := link.NewComposer().Flush(codecs.Message{Payload: payload, Fields: fields})
	for _, frame := range frames {
		link.NewUnpacker().Unpack(&codecs.Frame{Data: frame})
	}
	for _, stream := range []codecs.Stream{{Kind: codecs.IQ, Rate: 48e3}, {Kind: codecs.Audio, Rate: 48e3}, {Kind: codecs.IQ, Rate: 3e6}} {
		receiver, err := codecs.NewReceiver(stream)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := receiver.Add(link, 0, codecs.Handler{}); (err == nil) != (link.Suits(stream) == nil) {
			t.Fatalf("%s says %v of %v, and then %v", link.Name, link.Suits(stream), stream, err)
		}
		noise := make([]complex64, 8192)
		air.AddNoise(noise, 1, rng)
		samples := codecs.Samples{IQ: noise}
		if stream.Kind == codecs.Audio {
			samples = codecs.Samples{}
			for _, sample := range noise {
				samples.Real = append(samples.Real, real(sample))
			}
		}
		receiver.Write(samples)
		receiver.Flush()
	}
}

func FuzzProfile(f *testing.F) {
	catalog := builtin.Catalog()
	files, _ := fs.Glob(catalog.Shipped, "*.yaml")
	for _, file := range files {
		content, err := fs.ReadFile(catalog.Shipped, file)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if profile, err := codecs.ParseProfile(catalog.Registry, "fuzz.yaml", content); err == nil {
			for _, link := range profile.Links {
				exercise(t, link)
			}
		}
	})
}

// FuzzLinkSetting reaches the odd values that changing a whole file at random seldom does.
func FuzzLinkSetting(f *testing.F) {
	links := shippedLinks(f)
	for i, link := range links {
		for _, path := range append([]string{"modem.baud", "modem.deviation"}, link.Assumed...) {
			f.Add(uint8(i), path, "1")
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, path, value string) {
		if link, err := links[int(which)%len(links)].With(map[string]string{path: value}); err == nil {
			exercise(t, link)
		}
	})
}
