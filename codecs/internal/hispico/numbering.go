package hispico

import (
	"math"

	"groundlink/codecs"
)

// longestGap bounds the frames that are reckoned between two that were heard: half an hour's.
const longestGap = 1 << 20

// numbering tells what lay between one frame and the next. Frames are sent back to back, so time
// gives their number; blank ones are not counted, so the counter tells those from lost ones.
type numbering struct {
	position float64               // of the last frame, in samples
	counter  codecs.Optional[byte] // its number, read or reckoned
	damaged  bool                  // a frame has been rejected since
}

type gap struct {
	lost, blank int
	restarted   bool // the frame opens another transmission
}

// advance takes the next frame, which is length samples long. open tells that the signal has not
// been away for long.
func (n *numbering) advance(h header, position, length float64, open bool) gap {
	slots := 0
	if between := math.Round((position-n.position)/length) - 1; between > 0 {
		slots = int(min(between, longestGap))
	}
	g := n.classify(h, slots, open)
	n.position, n.damaged = position, false
	switch {
	case h.counts:
		n.counter = codecs.Known(h.value)
	case g.restarted:
		n.counter.Known = false
	default:
		n.counter.Value += byte(g.lost + 1)
	}
	return g
}

func (n *numbering) classify(h header, slots int, open bool) gap {
	if !h.counts || !n.counter.Known {
		switch {
		case !open:
			return gap{restarted: true}
		case slots == 1 && !n.damaged:
			return gap{blank: 1} // if it was lost after all, the next counter shows that
		}
		return gap{lost: slots}
	}
	skipped := h.value - n.counter.Value - 1
	blank := int(byte(slots) - skipped)
	agrees := blank <= min(slots, 1+slots/blankPeriod)
	switch {
	case agrees && (open || h.value != 0):
		return gap{lost: slots - blank, blank: blank}
	case !open || h.value == 0:
		return gap{restarted: true}
	}
	return gap{lost: max(int(skipped), slots)} // samples were lost too, so time is no guide
}
