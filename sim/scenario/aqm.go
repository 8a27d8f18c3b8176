package scenario

import "github.com/pi2-aqm/pi2/controlplane/aqm"

// PortAQM returns AQM with the defaults that follow the size of the flows' packets.
// Those that follow the link's rate are the controller's to set.
func (s *Scenario) PortAQM() aqm.Config {
	largest := 0
	for i := range s.Flows {
		largest = max(largest, s.Flows[i].PacketSize)
	}
	return s.AQM.ForLink(0, largest)
}

// PortRate returns what the AQM is told of a rate of the link: the part that full-size IP packets get.
func (s *Scenario) PortRate(rate float64) float64 {
	if !s.Link.HasOverhead() {
		return rate
	}
	return s.Link.encapsulation().IPRate(rate, s.PortAQM().MTU)
}
