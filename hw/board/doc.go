// Package board holds a two-port gigabit bump in the wire around the FPGA core: its RTL,
// its pins, and a bench at those pins. Its only Go is the tests.
package board
