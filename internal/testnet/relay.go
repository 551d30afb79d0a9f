package testnet

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
)

// Passage is a datagram that has come to a [Relay].
type Passage struct {
	At       time.Time
	Bytes    []byte
	ToServer bool
}

// Relay stands on loopback between some clients and a server, and sees all that they send.
type Relay struct {
	Address *net.UDPAddr

	sync.Mutex
	passages []Passage
}

// Loopback returns a socket that is closed when the test ends.
func Loopback(t testing.TB) *net.UDPConn {
	conn := Must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	t.Cleanup(func() { conn.Close() })
	return conn
}

// NewRelay passes on what meddle returns for each datagram. It is never called twice at once.
func NewRelay(t testing.TB, server netip.AddrPort, meddle func(Passage) [][]byte) *Relay {
	front := Loopback(t)
	r := &Relay{Address: front.LocalAddr().(*net.UDPAddr)}
	pump := func(from *net.UDPConn, toServer bool, route func(netip.AddrPort) (*net.UDPConn, netip.AddrPort)) {
		for buffer := make([]byte, 1<<16); ; {
			size, sender, err := from.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			by, to := route(sender)
			r.Lock()
			r.passages = append(r.passages, Passage{time.Now(), bytes.Clone(buffer[:size]), toServer})
			for _, datagram := range meddle(r.passages[len(r.passages)-1]) {
				_, _ = by.WriteToUDPAddrPort(datagram, to) // as good as lost
			}
			r.Unlock()
		}
	}
	backs := map[netip.AddrPort]*net.UDPConn{}
	go func() {
		pump(front, true, func(client netip.AddrPort) (*net.UDPConn, netip.AddrPort) {
			if backs[client] == nil {
				backs[client] = Must(net.ListenUDP("udp", &net.UDPAddr{IP: r.Address.IP}))
				go pump(backs[client], false, func(netip.AddrPort) (*net.UDPConn, netip.AddrPort) { return front, client })
			}
			return backs[client], server
		})
		for _, back := range backs {
			back.Close()
		}
	}()
	return r
}

// Passages returns all so far.
func (r *Relay) Passages() []Passage {
	r.Lock()
	defer r.Unlock()
	return r.passages[:len(r.passages):len(r.passages)]
}
