package decode

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestProgressIsQuietUntilAJobIsLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		p := newProgress(&log)
		for second := range 12 {
			p.show(float64(second)/20, second < 10, 100*float64(second), second)
			time.Sleep(time.Second)
		}
		if want := "5%, 100.0 s read, 1 frame\n18 min 20 s read, 11 frames\n"; log.String() != want {
			t.Errorf("got %q, want %q", log.String(), want)
		}
	})
}

func TestBarMakesRoomForOtherOutput(t *testing.T) {
	var screen strings.Builder
	p := &progress{w: &screen, terminal: true}
	p.show(0.5, true, 30, 2)
	drawn := screen.String()
	p.makeRoom()
	if erased := strings.TrimPrefix(screen.String(), drawn); !strings.Contains(drawn, "2 frames") || erased == "" || strings.Trim(erased, " \r") != "" {
		t.Errorf("it drew %q and then %q", drawn, erased)
	}
}
