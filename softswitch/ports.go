package softswitch

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/p4"
)

// Port attaches a link to a port number, 1 to 509. The other fields apply to its egress.
type Port struct {
	Number uint32
	Link   Link
	// Rate is in bits a second. With 0 the port has no limit, unless its controller gives it one.
	Rate  float64
	Delay time.Duration
	// Overhead, MPU and Framing make Rate count bytes on the line, not IP bytes. Overhead is added to each
	// packet, and the sum is raised to MPU. Framing is "atm" or "ptm".
	Overhead, MPU int
	Framing       string
}

func (s *Switch) checkPorts(ports []Port) error {
	for i, p := range ports {
		switch {
		case p.Number == 0 || p.Number >= p4.CPUPort:
			return fmt.Errorf("port %d is not between 1 and %d", p.Number, p4.CPUPort-1)
		case p.Number == s.cpuPort:
			return fmt.Errorf("port %d is the CPU port", p.Number)
		case slices.ContainsFunc(ports[:i], func(other Port) bool { return other.Number == p.Number }):
			return fmt.Errorf("port %d is given twice", p.Number)
		case p.Link == nil:
			return fmt.Errorf("port %d has no link", p.Number)
		case p.Delay < 0:
			return fmt.Errorf("port %d has a negative delay", p.Number)
		}
		if err := checkShaping(p.Number, p.shaping()); err != nil {
			return err
		}
	}
	return nil
}

// SetPorts replaces the switch's ports, or returns an error and changes nothing. A port that keeps
// its link loses no packet. The links that are left out are closed. A link cannot move to another port.
func (s *Switch) SetPorts(ports []Port) error {
	err := s.checkPorts(ports)
	if err != nil {
		return err
	}
	var unused map[Link]*port
	s.batch(func() { unused, err = s.replacePorts(ports) })
	for link := range unused {
		_ = link.Close() // The new ports are in effect, whatever becomes of the old.
	}
	return err
}

func (s *Switch) replacePorts(ports []Port) (unused map[Link]*port, err error) {
	if s.closed {
		return nil, errors.New("the switch is closed")
	}
	unused = map[Link]*port{}
	for _, number := range s.attached {
		unused[s.ports[number].link] = s.ports[number]
	}
	for _, given := range ports {
		holder := unused[given.Link]
		if holder != nil && holder.number != given.Number {
			return nil, fmt.Errorf("port %d has the link of port %d", given.Number, holder.number)
		}
	}
	for _, given := range ports {
		delete(unused, given.Link)
	}
	for link, p := range unused {
		link.collect(&p.lost)
		p.link, p.delay, p.own, p.scheduled = nil, 0, portrate.Shaping{}, false
		s.shape(p)
	}
	s.attached = nil
	for _, given := range ports {
		p := s.port(given.Number)
		if p.link != given.Link {
			p.link = given.Link
			p.link.serve(s, p)
		}
		p.delay, p.own, p.scheduled = given.Delay, given.shaping(), false
		s.shape(p)
		s.attached = append(s.attached, given.Number)
	}
	s.wakeBy(0) // The poller must wait on the new links.
	return unused, nil
}
