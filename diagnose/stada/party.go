package stada

import "github.com/tsnforge/tsnforge/internal/capture"

// A party is sources that must lie on one side of the cable.
type party struct {
	conduct
	// first is the source that appears first.
	first capture.Address
	// opposite, unless nil, is the party that must lie on the other side.
	opposite *party
}

// parties returns the party of each source. Sources are of one party if they send to the same station, or lie
// opposite the same party.
func (s *survey) parties() map[capture.Address]*party {
	across := map[capture.Address][]capture.Address{}
	oppose := func(a, b capture.Address) {
		across[a] = append(across[a], b)
		across[b] = append(across[b], a)
	}
	for _, stream := range s.streams {
		if to := stream.header.To; isStation(to) {
			oppose(stream.header.From, to)
		}
	}
	for _, source := range s.sources {
		for _, other := range source.opposites {
			oppose(source.address, other.address)
		}
	}

	parties := map[capture.Address]*party{}
	for _, source := range s.sources {
		if parties[source.address] != nil {
			continue
		}
		near := &party{first: source.address}
		far := &party{opposite: near}
		parties[source.address] = near
		for queue := []capture.Address{source.address}; len(queue) > 0; queue = queue[1:] {
			for _, other := range across[queue[0]] {
				if parties[other] != nil {
					continue
				}
				parties[other] = near
				if parties[queue[0]] == near {
					parties[other] = far
				}
				if parties[other] == far && near.opposite == nil && s.sourceOf[other] != nil {
					near.opposite = far
					far.first = other
				}
				queue = append(queue, other)
			}
		}
	}
	return parties
}

// isStation reports whether an address is that of one station, and not of a group or unknown.
func isStation(address capture.Address) bool {
	const groupBit = 1
	return address != capture.Address{} && address[0]&groupBit == 0
}
