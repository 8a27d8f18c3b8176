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
