package config

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// IsLoopback reports whether a host name or IP address can only mean this machine.
func IsLoopback(host string) bool {
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}

// Host returns the host of a host:port address.
func Host(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf("%q is not an address: write host:port, as in %s", address, DefaultListen)
	}
	return host, nil
}

func checkAddress(address string, trusted bool) error {
	host, err := Host(address)
	if err != nil {
		return err
	}
	if !trusted && !IsLoopback(host) {
		return fmt.Errorf("%q would let anyone who can reach it command the station: use 127.0.0.1, or in a station file set access: {tls: true, tokens: true}, or trusted_network: true", address)
	}
	return nil
}
