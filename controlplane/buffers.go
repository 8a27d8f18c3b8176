package controlplane

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/internal/portbuffer"
)

var smallBuffer = declareCause("small_buffer", false)

// watchBuffers holds the buffers against the configuration once a second, since that and
// the rate can change. It stops if the switch does not report them: only pi2 agent does.
func (t *term) watchBuffers() {
	defer t.diagnose(nil, smallBuffer)
	for {
		ctx, cancel := context.WithTimeout(t.ctx, callTimeout)
		reply, err := t.device.Read(ctx, portbuffer.Query())
		cancel()
		if buffers := portbuffer.Decode(reply); len(buffers) > 0 {
			var found []Problem
			for _, port := range t.plan.Load().Ports {
				buffer, reported := buffers[port.Number]
				if detail := buffer.Shortfall(&port.AQM, port.Rate); reported && detail != "" {
					found = append(found, smallBuffer.ofPort(port.Number, "%s. Lower the rate or the delay, or build the core with more room", detail))
				}
			}
			t.diagnose(found, smallBuffer)
		} else if code := driver.Code(err); code != codes.DeadlineExceeded && code != codes.Unavailable {
			return
		}
		if !pause(t.ctx, time.Second) {
			return
		}
	}
}
