package config

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
)

// Access says how clients reach a server, and prove who they are.
type Access struct {
	Tokens bool `yaml:"tokens"`
	// TLS uses a certificate of the server's own making, unless one is given.
	TLS         bool   `yaml:"tls"`
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
	ClientCA    string `yaml:"client_ca"`
	// Names are the host names and addresses that clients use, besides the machine's own.
	Names []string `yaml:"names"`
	// Origins are other web sites whose pages may call the API.
	Origins []string `yaml:"origins"`
}

// Secure reports whether the server may be offered to any network.
func (a *Access) Secure() bool { return a.Tokens && a.TLS }

var hostName = regexp.MustCompile(`^[a-zA-Z0-9_]([a-zA-Z0-9_.-]{0,251}[a-zA-Z0-9])?$`)

// Resolve checks the settings, and passes those that name files through path.
func (a *Access) Resolve(path func(string) string) error {
	if (a.Certificate == "") != (a.Key == "") {
		return errors.New("give both certificate and key, or neither to have the server make its own")
	}
	if !a.TLS && a.Certificate+a.ClientCA != "" {
		return errors.New("certificates are of no use without TLS: add tls: true")
	}
	for _, file := range []*string{&a.Certificate, &a.Key, &a.ClientCA} {
		if *file != "" {
			*file = path(*file)
		}
	}
	for _, name := range a.Names {
		if _, err := netip.ParseAddr(name); err != nil && !hostName.MatchString(name) {
			return fmt.Errorf("names: %.80q is no host name or IP address: write it with no port, as in station.example.org", name)
		}
	}
	for _, origin := range a.Origins {
		site, err := url.Parse(origin)
		if err != nil || site.Host == "" || strings.Contains(origin, "*") || (origin != "http://"+site.Host && origin != "https://"+site.Host) {
			return fmt.Errorf("origins: %.80q is no origin: write a scheme and a host with no path, as in https://control.example.org", origin)
		}
	}
	return nil
}
