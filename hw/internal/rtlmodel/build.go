package rtlmodel

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/bits"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/pi2-aqm/pi2/hw"
)

// ClockHz is the model's clock, which makes a period a whole number of nanoseconds.
const ClockHz = 250_000_000

// Design holds the core's parameters. Each distinct one is compiled once.
type Design struct {
	DataBits     int
	QueueBytes   int // of each queue
	QueueFrames  int
	CounterBits  int
	OnChipPI     bool
	ControlReset uint32
	RateKbps     int  // after reset
	CInMemory    bool // behind AXI4, in a model of a memory
	Trace        bool // can record waveforms, at some cost in speed

	tagBits, maxBurst int
	base              uint64
}

// InShell returns a design as a NIC would have it: with tags, which the model checks on every
// frame, bursts of 16 beats, and C's memory at an address of 40 bits.
func InShell(d Design) Design {
	d.tagBits, d.maxBurst, d.base = 16, 16, 0xa5<<32
	return d
}

// Standard is the widest core, with room in either queue for the default limit of
// 10,000 full-size packets.
var Standard = Design{DataBits: 512, QueueBytes: 16 << 20, QueueFrames: 16384, CounterBits: 64, OnChipPI: true}

// Parameters returns the values of pi2_engine's parameters, as NAME=VALUE.
func (d Design) Parameters() []string {
	bit := map[bool]int{true: 1}
	parameters := []string{
		fmt.Sprint("DATA_BITS=", d.DataBits),
		fmt.Sprint("CLOCK_HZ=", ClockHz),
		fmt.Sprint("C_BYTES=", d.QueueBytes),
		fmt.Sprint("L_BYTES=", d.QueueBytes),
		fmt.Sprint("C_FRAMES=", d.QueueFrames),
		fmt.Sprint("L_FRAMES=", d.QueueFrames),
		fmt.Sprint("COUNTER_BITS=", d.CounterBits),
		fmt.Sprint("ON_CHIP_PI=1'b", bit[d.OnChipPI]),
		fmt.Sprint("C_IN_MEMORY=1'b", bit[d.CInMemory]),
		fmt.Sprint("RATE_KBPS=", d.RateKbps),
		fmt.Sprintf("CONTROL_RESET=32'h%x", d.ControlReset),
	}
	if d.tagBits == 0 {
		return parameters
	}
	return append(parameters, fmt.Sprint("TAG_BITS=", d.tagBits), fmt.Sprint("MAX_BURST=", d.maxBurst),
		fmt.Sprint("ADDRESS_BITS=", bits.Len64(d.base)), fmt.Sprintf("C_BASE=64'h%x", d.base))
}

// HarnessArguments returns Verilator's arguments for everything but the RTL, relative to
// a copy of hw.Sources. The result is obj_dir/Vpi2_core.
func (d Design) HarnessArguments() []string {
	memory := 0
	if d.CInMemory {
		memory = d.QueueBytes
	}
	arguments := []string{
		"--cc", "--exe", "--build", "--top-module", "pi2_engine", "--prefix", "Vpi2_core", "-Wno-fatal", "-O3",
		"--x-assign", "unique", "--timescale", "1ns/1ps",
		"-CFLAGS", fmt.Sprintf("-std=gnu++17 -DPI2_DATA_BITS=%d -DPI2_CLOCK_HZ=%d -DPI2_MEMORY_BYTES=%d", d.DataBits, ClockHz, memory),
		"-CFLAGS", fmt.Sprintf("-DPI2_MEMORY_BASE=%#x -DPI2_MAX_BURST=%d -DPI2_TAG_BITS=%d", d.base, cmp.Or(d.maxBurst, 32), d.tagBits),
		"-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0", "-j", "2",
		"model/main.cpp",
	}
	if d.Trace {
		arguments = append(arguments, "--trace", "--trace-structs", "--trace-max-array", "16")
	}
	return arguments
}

func (d Design) arguments() []string {
	arguments := append(d.HarnessArguments(), "-DPI2_MODEL", "-F", "rtl/pi2.f", "model/pi2_skip.sv")
	for _, parameter := range d.Parameters() {
		arguments = append(arguments, "-G"+parameter)
	}
	return arguments
}

// Build returns the path of the design's executable, from the user's cache or else
// compiled into it. It says so on log, if that is not nil.
func Build(ctx context.Context, design Design, log io.Writer) (string, error) {
	path, err := cachePath(design)
	if err != nil {
		return "", err
	}
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	for _, tool := range []string{"verilator", "make"} {
		if _, err := exec.LookPath(tool); err != nil {
			return "", fmt.Errorf("the RTL model is built with Verilator 5, make and a C++ compiler "+
				"(on Debian: apt-get install verilator make g++): %w", err)
		}
	}
	if log != nil {
		fmt.Fprintf(log, "building the RTL model with Verilator, once, into %s\n", filepath.Dir(path))
	}
	unlock, err := lock(ctx, path+".lock")
	if err != nil {
		return "", err
	}
	defer unlock()
	if _, err := os.Stat(path); err == nil {
		return path, nil // another process built it meanwhile
	}
	return path, compile(ctx, design, path)
}

// cachePath names the executable by all that goes into it.
func cachePath(design Design) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("no folder in which to keep the RTL model: %w", err)
	}
	hash := sha256.New()
	fmt.Fprintf(hash, "%q", design.arguments())
	err = fs.WalkDir(hw.Sources(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(hw.Sources(), name)
		fmt.Fprintf(hash, "%s %d %s", name, len(text), text)
		return err
	})
	return filepath.Join(cache, "pi2", "rtl", fmt.Sprintf("core%d-%.8x", design.DataBits, hash.Sum(nil))), err
}

// lock waits its turn among the processes that want the same model.
func lock(ctx context.Context, path string) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	for errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		select {
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), file.Close())
		case <-time.After(100 * time.Millisecond):
		}
	}
	return func() { _ = file.Close() }, nil
}

func compile(ctx context.Context, design Design, path string) error {
	// Not in the cache itself: Verilator's makefiles refuse a folder with a space in its name.
	folder, err := os.MkdirTemp("", "pi2-rtl-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if err := os.CopyFS(folder, hw.Sources()); err != nil {
		return err
	}
	verilator := exec.CommandContext(ctx, "verilator", design.arguments()...)
	verilator.Dir = folder
	// The compilers that it starts end with it.
	verilator.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	verilator.Cancel = func() error { return syscall.Kill(-verilator.Process.Pid, syscall.SIGKILL) }
	if output, err := verilator.CombinedOutput(); ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		return fmt.Errorf("building the RTL model: %w\n%s", err, output[max(0, len(output)-4000):])
	}
	executable, err := os.ReadFile(filepath.Join(folder, "obj_dir", "Vpi2_core"))
	if err != nil {
		return err
	}
	// A child forked while the file is open for writing would make it "busy" to execute.
	syscall.ForkLock.RLock()
	err = os.WriteFile(path+".new", executable, 0o755)
	syscall.ForkLock.RUnlock()
	if err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}
