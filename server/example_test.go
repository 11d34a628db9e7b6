package server_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/codecs"
	"groundlink/codecs/builtin"
	"groundlink/server"
)

// counter is a layer for payloads whose first byte counts them.
type counter struct{}

func (c counter) NewParser() codecs.Parser                { return c }
func (c counter) NewBuilder() codecs.Builder              { return new(counting) }
func (counter) Flush(dst []codecs.Packet) []codecs.Packet { return dst }

func (counter) Parse(dst []codecs.Packet, in codecs.Packet, _ *codecs.Frame) []codecs.Packet {
	if len(in.Payload) > 0 {
		in.Values = append(in.Values, codecs.Value{Name: "count", Value: int64(in.Payload[0])})
		in.Payload, in.Soft = in.Payload[1:], nil
	}
	return append(dst, in)
}

type counting struct{ last byte }

func (*counting) Flush(dst []codecs.Message) []codecs.Message { return dst }

func (c *counting) Build(dst []codecs.Message, m codecs.Message) ([]codecs.Message, error) {
	c.last++
	m.Payload = append([]byte{c.last}, m.Payload...)
	return append(dst, m), nil
}

// A program runs a station of its own, with a packet layer of its own.
func Example() {
	ctx, path := context.Background(), writeExampleStation()
	defer os.RemoveAll(filepath.Dir(path))

	links := builtin.Catalog()
	links.Registry.AddLayer("counter", func(settings codecs.Settings) (codecs.Layer, error) {
		return counter{}, settings.Decode(&struct{}{})
	})
	config, err := server.Load(path, server.Options{Links: links, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		log.Fatal(err)
	}
	running, err := config.Start(ctx)
	if err != nil {
		log.Fatal(err)
	}
	defer running.Close()

	client, err := groundlink.Dial(running.Address())
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	for frame, err := range client.Frames(ctx, &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		fmt.Println(frame.Lookup("count").Content(), err)
		break
	}
	// Output: 1 <nil>
}

func writeExampleStation() (path string) {
	const station = `
listen: 127.0.0.1:0
http: off
devices: {sky: {driver: sim, speed: 0, count: 1}}
channels: {down: {link: ax25/9600, device: sky, link_settings: {packets: "[ax25, counter]"}}}`
	dir, err := os.MkdirTemp("", "station")
	if path = filepath.Join(dir, "station.yaml"); err == nil {
		err = os.WriteFile(path, []byte(station), 0o600)
	}
	if err != nil {
		log.Fatal(err)
	}
	return path
}
