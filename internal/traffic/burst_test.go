package traffic

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestMessagesAreNumberedAcrossBursts(t *testing.T) {
	messages := Script{Template: Template{Text: "n={n}"}, Burst: 2}.Messages(3, rand.New(rand.NewPCG(1, 1)))
	if len(messages) != 2 || string(messages[0].Payload) != "n=7" || string(messages[1].Payload) != "n=8" {
		t.Errorf("got %q", messages)
	}
}

func TestPictureIsCutIntoPayloads(t *testing.T) {
	script := Script{Template: Template{Size: 300}, Picture: 1000, Burst: 1}
	messages := script.Messages(2, rand.New(rand.NewPCG(1, 1)))
	var joined []byte
	for _, message := range messages {
		joined = append(joined, message.Payload...)
	}
	if len(messages) != 4 || script.PicturePackets() != 4 || !bytes.Equal(joined, Picture(1000, 2)) || bytes.Equal(joined, Picture(1000, 3)) {
		t.Errorf("%d payloads make %d bytes, which are not that picture alone", len(messages), len(joined))
	}
}
