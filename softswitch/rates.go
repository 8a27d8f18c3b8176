package softswitch

import (
	"fmt"
	"math"
	"time"

	"github.com/pi2-aqm/pi2/internal/line"
	"github.com/pi2-aqm/pi2/internal/portrate"
	"github.com/pi2-aqm/pi2/p4"
)

// shaping is a rate in bits a second, and the bytes that it counts.
type shaping struct {
	rate float64
	line.Encapsulation
}

func (p Port) shaping() shaping {
	return shaping{p.Rate, line.Encapsulation{Overhead: p.Overhead, MPU: p.MPU, Framing: p.Framing}}
}

func (s shaping) check(port uint32) error {
	if math.IsNaN(s.rate) || (s.rate < 1 && s.rate != 0) {
		return fmt.Errorf("port %d cannot have a rate of %g bit/s", port, s.rate)
	}
	if err := s.Validate(); err != nil {
		return fmt.Errorf("port %d: %w", port, err)
	}
	return nil
}

// shape puts a port's settings into effect. Its own come before its controller's.
func (s *Switch) shape(p *port) {
	p.encapsulation = p.own.Encapsulation
	switch {
	case p.scheduled:
	case p.own.rate > 0:
		p.shaper.SetRate(s.now, p.own.rate)
	default:
		p.shaper.SetRate(s.now, s.told[p.number].rate)
		if p.encapsulation == (line.Encapsulation{}) {
			p.encapsulation = s.told[p.number].Encapsulation
		}
	}
}

// SetRate changes a port's rate at once, also for the rest of a packet in flight.
func (s *Switch) SetRate(number uint32, bitsPerSecond float64) error {
	if err := (shaping{rate: bitsPerSecond}).check(number); err != nil {
		return err
	}
	return s.reshape(number, func(p *port) { p.own.rate, p.scheduled = bitsPerSecond, false })
}

// FollowRates makes a port's rate change by itself, until the next SetRate or SetPorts. Given a time
// since start, rates returns bits per second, 0 for an outage, and a later time until
// which that holds. It is called on the data path.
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

// takeRate takes a controller's rate. A port that has no link yet keeps it for later.
func (s *Switch) takeRate(given portrate.Port) error {
	if given.Number >= p4.CPUPort || given.Number == s.cpuPort {
		return fmt.Errorf("port %d cannot be shaped", given.Number)
	}
	told := shaping{given.Rate, given.Encapsulation}
	if err := told.check(given.Number); err != nil {
		return err
	}
	s.batch(func() {
		s.told[given.Number] = told
		if s.ports[given.Number] != nil {
			s.shape(s.ports[given.Number])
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
