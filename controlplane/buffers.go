package controlplane

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

var smallBuffer = declareCause("small_buffer", false)

// watchBuffers holds the buffers against the configuration once a second, since that and
// the rate can change. It stops if the switch does not report them: only pi2 agent does.
func (t *term) watchBuffers() {
	defer t.diagnose(nil, smallBuffer)
	t.poll(portbuffer.Query(), func(reply []*p4v1.Entity) bool {
		buffers := portbuffer.Decode(reply)
		if len(buffers) == 0 {
			return false
		}
		var found []Problem
		for _, port := range t.plan.Load().Ports {
			buffer, reported := buffers[port.Number]
			if detail := buffer.Shortfall(&port.AQM, port.Rate); reported && detail != "" {
				found = append(found, smallBuffer.ofPort(port.Number, "%s. Lower the rate or the delay, or build the core with more room", detail))
			}
		}
		t.diagnose(found, smallBuffer)
		return true
	})
}
