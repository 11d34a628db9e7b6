package archive

import (
	"context"
	"slices"
	"strings"

	pb "groundlink/api/groundlink/v1"
)

const byChannel = "channel = ?"

// matches and Condition state the same rule, for frames in memory and on disk.
func matches(filter *pb.FrameFilter, frame *pb.Frame) bool {
	at := frame.Time.AsTime()
	switch {
	case len(filter.GetChannels()) > 0 && !slices.Contains(filter.Channels, frame.Channel):
		return false
	case len(filter.GetLinks()) > 0 && !slices.ContainsFunc(filter.Links, func(name string) bool { return NamesLink(name, frame.Link) }):
		return false
	case filter.GetFromTime() != nil && at.Before(filter.FromTime.AsTime()):
		return false
	}
	return filter.GetToTime() == nil || at.Before(filter.ToTime.AsTime())
}

// NamesLink reports whether a name in a filter is that of the link or of its profile.
func NamesLink(name, link string) bool { return link == name || strings.HasPrefix(link, name+"/") }

// Condition is a filter in SQL, over the columns link and time_ns. channelTest picks a channel by
// the name that it gets for each ? in it.
func Condition(filter *pb.FrameFilter, channelTest string) (where string, args []any) {
	where = "TRUE"
	anyOf := func(names []string, test string) {
		if len(names) > 0 {
			where += " AND (" + strings.Repeat(test+" OR ", len(names)-1) + test + ")"
		}
		for _, name := range names {
			for range strings.Count(test, "?") {
				args = append(args, name)
			}
		}
	}
	anyOf(filter.GetChannels(), channelTest)
	// '0' follows '/', so the range holds exactly the links of one profile.
	anyOf(filter.GetLinks(), "link = ? OR link > ? || '/' AND link < ? || '0'")
	if from := filter.GetFromTime(); from != nil {
		where, args = where+" AND time_ns >= ?", append(args, from.AsTime().UnixNano())
	}
	if to := filter.GetToTime(); to != nil {
		where, args = where+" AND time_ns < ?", append(args, to.AsTime().UnixNano())
	}
	return where, args
}

// Holds reports whether any stored frame passes the filter.
func (a *Archive) Holds(ctx context.Context, filter *pb.FrameFilter) (found bool, err error) {
	where, args := Condition(filter, byChannel)
	err = a.db.Reader.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM frames WHERE "+where+")", args...).Scan(&found)
	return found, a.db.Explain(err)
}
