// Package tna embeds the Tofino program as the chip's model runs it.
package tna

import (
	_ "embed"

	"github.com/pi2-aqm/pi2/p4"
)

var (
	//go:embed model/pipe.json
	pipe []byte
	//go:embed pi2.p4info.txtpb
	info []byte
)

// Model returns one pipe's program, with the P4Info that the Tofino compiler wrote.
// The caller must not change them.
func Model() p4.Program { return p4.Program{Config: pipe, P4Info: info} }
