// Package softswitch is the embedded switch under its first import path.
//
// Deprecated: import github.com/pi2-aqm/pi2/softswitch, whose types these are.
package softswitch

import (
	"github.com/pi2-aqm/pi2/p4"
	"github.com/pi2-aqm/pi2/softswitch"
)

// Config is [softswitch.Config].
type Config = softswitch.Config

// Departure is [softswitch.Departure].
type Departure = softswitch.Departure

// Link is [softswitch.Link].
type Link = softswitch.Link

// Pipe is [softswitch.Pipe].
type Pipe = softswitch.Pipe

// Port is [softswitch.Port].
type Port = softswitch.Port

// PortStats is [softswitch.PortStats].
type PortStats = softswitch.PortStats

// Switch is [softswitch.Switch].
type Switch = softswitch.Switch

// New is [softswitch.New].
func New(config Config) (*Switch, error) { return softswitch.New(config) }

// NewPipe is [softswitch.NewPipe].
func NewPipe() *Pipe { return softswitch.NewPipe() }

// OpenInterface is [softswitch.OpenInterface].
func OpenInterface(name string) (Link, error) { return softswitch.OpenInterface(name) }

// CheckProgram is [softswitch.CheckProgram].
func CheckProgram(program p4.Program) error { return softswitch.CheckProgram(program) }
