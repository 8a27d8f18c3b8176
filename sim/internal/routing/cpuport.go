package routing

import (
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

// CPUPort finds the port on which a program answers probes, which bmv2 must be told at its
// start. Failing that, it is the built-in program's.
func CPUPort(program p4.Program) uint32 {
	info, err := program.Info()
	if err != nil {
		return p4.CPUPort
	}
	trial, trialErr := datapath.Load(program.Config, info, 0, true)
	pipeline, pipelineErr := binding.New(info)
	if trialErr != nil || pipelineErr != nil || !pipeline.HasProbes() {
		return p4.CPUPort
	}
	const tag = 0x9e3779b9
	frame, err := trial.FrameOf(pipeline.ReadProbe(OutPort, tag))
	for port := uint32(p4.CPUPort); err == nil && port > OutPort; port-- {
		out, _ := trial.Route(frame, port)
		if got, _, err := pipeline.DecodeProbe(trial.PacketInOf(out[port])); err == nil && got == tag {
			return port
		}
	}
	return p4.CPUPort
}
