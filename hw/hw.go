// Package hw drives the DualPI2 FPGA core, whose RTL lies beside it, and serves
// P4Runtime in front of it.
package hw

import (
	"embed"
	"io/fs"
)

//go:generate go run ./internal/regmap/generate

//go:embed rtl model
var sources embed.FS

// Sources returns the core's SystemVerilog under rtl/, in the order of rtl/pi2.f,
// and the harness of its Verilated model under model/.
func Sources() fs.FS { return sources }
