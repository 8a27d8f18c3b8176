// Package engine executes the JSON that p4c writes for bmv2's v1model.
//
// Compile translates a program once, in four steps:
//
//	layout.go     gives each metadata field a slot and each header a place in a packet
//	parser.go, control.go, action.go, expr.go, wide.go, varbit.go
//	              turn the JSON into a graph of three-address instructions
//	optimize.go   removes the copies, constant tests and dead code that p4c leaves
//	assemble.go   flattens the graph into the array that vm.go runs
//
// On linux/amd64, native_linux_amd64.go also turns that array into machine code.
// A Pipeline then runs packets with no allocation and no look-up by name. Where P4
// leaves behaviour to the target, it does as simple_switch does. Whatever it cannot
// execute, Compile refuses by name.
package engine
