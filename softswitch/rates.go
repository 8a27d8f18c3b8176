package softswitch

import (
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/p4"
)

func (p Port) shaping() portrate.Shaping {
	return portrate.Shaping{Rate: p.Rate, Encapsulation: line.Encapsulation{Overhead: p.Overhead, MPU: p.MPU, Framing: p.Framing}}
}

func checkShaping(port uint32, s portrate.Shaping) error {
	if math.IsNaN(s.Rate) || (s.Rate < 1 && s.Rate != 0) {
		return fmt.Errorf("port %d cannot have a rate of %g bit/s", port, s.Rate)
	}
	if err := s.Validate(); err != nil {
		return fmt.Errorf("port %d: %w", port, err)
	}
	return nil
}

// shape sets a port's shaper. A rate of the port's own takes precedence over one from a controller.
func (s *Switch) shape(p *port) {
	p.encapsulation = p.own.Encapsulation
	switch {
	case p.scheduled:
	case p.own.Rate > 0:
		p.shaper.SetRate(s.now, p.own.Rate)
	default:
		p.shaper.SetRate(s.now, s.told[p.number].Rate)
		if p.encapsulation == (line.Encapsulation{}) {
			p.encapsulation = s.told[p.number].Encapsulation
		}
	}
}

// SetRate changes a port's rate at once, also for the rest of a packet in flight.
func (s *Switch) SetRate(number uint32, bitsPerSecond float64) error {
	if err := checkShaping(number, portrate.Shaping{Rate: bitsPerSecond}); err != nil {
		return err
	}
	return s.reshape(number, func(p *port) { p.own.Rate, p.scheduled = bitsPerSecond, false })
}

// FollowRates makes a port's rate follow a schedule, until the next SetRate or SetPorts. rates is given a time
// since start. It returns the rate in bits per second, or 0 for an outage, and the later time at which that
// rate ends. It is called on the data path.
func (s *Switch) FollowRates(number uint32, start time.Time, rates func(time.Duration) (float64, time.Duration)) error {
	offset := start.Sub(s.epoch)
	schedule := func(at time.Duration) (float64, time.Duration) {
		rate, until := rates(at - offset)
		return rate, max(min(until, never/2)+offset, at+1)
	}
	return s.reshape(number, func(p *port) {
		p.scheduled = true
		p.shaper.Follow(schedule)
	})
}

func (s *Switch) reshape(number uint32, change func(*port)) (err error) {
	s.batch(func() {
		if number >= p4.CPUPort || s.ports[number] == nil || s.ports[number].link == nil {
			err = fmt.Errorf("there is no port %d", number)
			return
		}
		change(s.ports[number])
		s.shape(s.ports[number])
	})
	return err
}

// takeRates applies the rates that a controller has written. A port that has no link yet gets its rate when it
// is attached.
func (s *Switch) takeRates(given portrate.Ports) error {
	maps.DeleteFunc(given, func(number uint32, _ portrate.Shaping) bool { return number >= p4.CPUPort || number == s.cpuPort })
	for number, shaping := range given {
		if err := checkShaping(number, shaping); err != nil {
			return err
		}
	}
	s.batch(func() {
		maps.Copy(s.told, given)
		for _, number := range s.attached {
			s.shape(s.ports[number])
		}
	})
	return nil
}

// burst returns how many bytes a port may send as one merged frame: a quarter of L's step.
func (s *Switch) burst(p *port) int {
	const fullPacket = 1500
	step := s.path.Step(p.number)
	if step.Packets > 0 {
		return step.Packets / 4 * fullPacket
	}
	lineBytes := p.shaper.BytesIn(step.Time / 4)
	return int(min(p.encapsulation.IPRate(lineBytes, fullPacket), math.MaxInt32))
}
