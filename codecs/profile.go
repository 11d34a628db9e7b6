package codecs

import (
	"fmt"
	"regexp"
	"unicode/utf8"

	"groundlink/internal/yamlfile"
)

// Profile is one mission.
type Profile struct {
	Name  string // as in link names
	Title string // for people
	NORAD int    // the catalogue number; 0 if there is none
	Links []*Link
}

var namePattern = regexp.MustCompile(`^[\p{L}\p{N}][\p{L}\p{N}_.+-]*$`)

// longestName is not in the pattern, where it would cost every command milliseconds at its start.
const longestName = 64

// ParseProfile reads a profile and builds its links' stages. file is its name in messages.
func ParseProfile(registry *Registry, file string, data []byte) (*Profile, error) {
	root, err := yamlfile.Parse(file, data)
	if err != nil {
		return nil, err
	}
	var settings struct {
		Name  string        `yaml:"name" required:"true"`
		Title string        `yaml:"title"`
		NORAD int           `yaml:"norad" range:"0,999999999"`
		Links yamlfile.Node `yaml:"links" required:"true"`
	}
	if err := root.Decode(&settings); err != nil {
		return nil, err
	}
	if err := checkName(settings.Name); err != nil {
		return nil, root.Wrap("name", err)
	}
	entries, err := settings.Links.Entries()
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, settings.Links.Errorf("links: there is none; add one with a modem and a framing")
	}
	profile := &Profile{Name: settings.Name, Title: settings.Title, NORAD: settings.NORAD}
	for _, entry := range entries {
		if err := checkName(entry.Name); err != nil {
			return nil, entry.Key.Wrap("link", err)
		}
		link, err := buildLink(registry, profile, entry.Name, entry.Value)
		if err != nil {
			return nil, entry.Value.Wrap("link "+entry.Name, err)
		}
		profile.Links = append(profile.Links, link)
	}
	return profile, nil
}

func checkName(name string) error {
	if !namePattern.MatchString(name) || utf8.RuneCountInString(name) > longestName {
		return fmt.Errorf("%.80q cannot be a name: use up to 64 letters, digits and - _ . +", name)
	}
	return nil
}
