package hw

import (
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pi2-aqm/pi2/internal/p4server"
)

// draft is a saved pipeline. Its updates are tried on cores in memory, and replayed at the commit.
type draft struct {
	*Agent
	real    device
	config  *p4v1.ForwardingPipelineConfig
	mu      sync.Mutex
	updates []*p4v1.Update
}

// maxDraft bounds the updates that wait for a commit.
const maxDraft = 1 << 16

func (d device) Save(config *p4v1.ForwardingPipelineConfig) (p4server.Draft, error) {
	shadow := &Agent{cores: map[uint32]*Core{}, ports: d.ports, info: d.info}
	for port, core := range d.cores {
		shadow.cores[port] = &Core{bus: memory{}, absent: memory{}, onChipPI: core.onChipPI, totals: map[uint32]uint64{}, counterBits: core.counterBits}
	}
	return &draft{Agent: shadow, real: d, config: config}, d.Install(config, false)
}

func (d *draft) Write(update *p4v1.Update) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.updates) == maxDraft {
		return status.Errorf(codes.ResourceExhausted, "%d updates await the commit already", maxDraft)
	}
	err := d.Agent.Write(update)
	if err == nil {
		d.updates = append(d.updates, update)
	}
	return err
}

func (d *draft) Commit() error {
	err := d.real.Install(d.config, true)
	for i := 0; i < len(d.updates) && err == nil; i++ {
		err = d.real.Write(d.updates[i])
	}
	return err
}

// memory is a Bus whose registers hold what was written, and do nothing.
type memory map[uint32]uint32

func (m memory) Read32(offset uint32) (uint32, error) { return m[offset], nil }

func (m memory) Write32(offset, value uint32) error {
	m[offset] = value
	return nil
}
