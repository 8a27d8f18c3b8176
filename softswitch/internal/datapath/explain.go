package datapath

import (
	"bytes"
	"cmp"
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"strings"

	"github.com/pi2-aqm/pi2/internal/portloss"
	"github.com/pi2-aqm/pi2/softswitch/internal/engine"
)

// Route runs a frame through the switch, which should be one made for the purpose. It returns
// what leaves by each port, and says in words what each table did with the frame.
func (s *Switch) Route(frame []byte, inPort uint32) (out map[uint32][]byte, steps []string) {
	s.pipeline.Trace(func(l engine.Lookup) {
		var keys []string
		for i, key := range l.Table.Keys {
			keys = append(keys, key.Name+"="+formatValue(l.Key[i], key.Width))
		}
		verdict := map[bool]string{true: "has an entry", false: "has no entry"}[l.Hit]
		if len(keys) > 0 {
			steps = append(steps, fmt.Sprintf("table %s %s for %s, and runs %s", l.Table.Name, verdict, strings.Join(keys, ", "), cmp.Or(l.Action, "no action")))
		}
	})
	s.OnLoss = func(_ uint32, reason portloss.Reason) { steps = append(steps, portloss.Cause(reason.String())) }
	s.Receive(s.Now, inPort, &Packet{Data: bytes.Clone(frame), Length: len(frame)})
	out = map[uint32][]byte{}
	for port := range uint32(Ports) {
		if s.Backlog(port) == 0 {
			continue
		}
		p := s.Dequeue(s.Now, port)
		if p != nil {
			out[port] = p.Data
		}
	}
	return out, steps
}

// formatValue writes what has the width of an address as one.
func formatValue(value *big.Int, width int) string {
	data := value.FillBytes(make([]byte, max(width+7, value.BitLen()+7)/8))
	if address, ok := netip.AddrFromSlice(data); ok && width%32 == 0 {
		return address.String()
	} else if width == 48 {
		return net.HardwareAddr(data).String()
	}
	return value.String()
}
