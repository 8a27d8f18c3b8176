package hw_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pi2-aqm/pi2/controlplane/aqm"
	"github.com/pi2-aqm/pi2/controlplane/binding"
	"github.com/pi2-aqm/pi2/controlplane/driver"
	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/p4"
)

const (
	barBytes   = 0x30000
	coreOffset = 0x11000
)

// bar is a file that stands for a PCI BAR. As a Bus it is the hardware's side, by plain file I/O.
type bar struct{ *os.File }

func (b bar) Read32(offset uint32) (uint32, error) {
	var word [4]byte
	_, err := b.ReadAt(word[:], coreOffset+int64(offset))
	return binary.LittleEndian.Uint32(word[:]), err
}

func (b bar) Write32(offset, value uint32) error {
	_, err := b.WriteAt(binary.LittleEndian.AppendUint32(nil, value), coreOffset+int64(offset))
	return err
}

func newBAR(t *testing.T) (bar, *hw.Mapping) {
	file, err := os.Create(filepath.Join(t.TempDir(), "resource0"))
	require.NoError(t, err)
	require.NoError(t, file.Truncate(barBytes))
	b := bar{file}
	for field, value := range map[reg.Field]uint64{
		reg.ID: reg.IDValue, reg.Major: reg.MajorValue, reg.Minor: 7, reg.ClockHz: 322_265_625, reg.BeatBytes: 64, reg.CounterBits: 64,
	} {
		require.NoError(t, field.Write(b, value))
	}
	mapping, err := hw.Map(file.Name(), coreOffset)
	require.NoError(t, err)
	t.Cleanup(func() {
		assert.NoError(t, mapping.Close())
		assert.NoError(t, file.Close())
	})
	return b, mapping
}

func (b bar) get(t *testing.T, field reg.Field) uint64 {
	value, err := field.Read(b)
	require.NoError(t, err)
	return value
}

func openDevice(t *testing.T, bus hw.Bus) *driver.Device {
	address, _ := serve(t, newAgent(t, bus), "127.0.0.1:0")
	device, err := driver.Open(t.Context(), driver.Target{Address: address}, p4.V1Model())
	require.NoError(t, err)
	t.Cleanup(device.Close)
	return device
}

func TestP4RuntimeReachesTheWordsOfAMappedFile(t *testing.T) {
	b, mapping := newBAR(t)
	device := openDevice(t, mapping)
	require.False(t, device.UsesProbes())
	require.NoError(t, device.Configure(t.Context(), []binding.Port{{Number: port, AQM: aqm.Default(aqm.DualPI2)}}, nil))
	require.NoError(t, device.SetProb(t.Context(), port, 0.25))
	for field, want := range map[reg.Field]uint64{
		reg.Control: 0x11b, reg.Prob: 1 << 22, reg.Coupling: 512, reg.ECNMax: 1 << 23, reg.ClassicShare: 26, reg.StepThresh: 1000,
	} {
		assert.Equal(t, want, b.get(t, field), "at %#x", field.Offset)
	}

	require.NoError(t, reg.Queue.At(inL).Write(b, 7001<<32|99))
	require.NoError(t, reg.EventBytes.At(8*inC+forwarded).Write(b, 1<<35))
	reading, err := device.Reading(t.Context(), port, binding.FieldQueue)
	require.NoError(t, err)
	tracker := device.Pipeline.NewTracker()
	assert.Equal(t, 7001*time.Microsecond, tracker.Sample(&reading, 0).Delay)
	counters, err := device.Counters(t.Context(), port)
	require.NoError(t, err)
	assert.EqualValues(t, 1<<35, counters.C.ForwardedBytes)

	all, err := os.ReadFile(b.Name())
	require.NoError(t, err)
	assert.Empty(t, bytes.Trim(append(all[:coreOffset], all[coreOffset+reg.MapBytes:]...), "\x00"), "the rest of the BAR is untouched")
}

func TestADeviceThatGoesAwayIsAnErrorAndNotADelay(t *testing.T) {
	for name, remove := range map[string]func(bar) error{
		"every register reads as all ones": func(b bar) error {
			_, err := b.WriteAt(bytes.Repeat([]byte{0xff}, barBytes), 0)
			return err
		},
		"bus error": func(b bar) error { return b.Truncate(0) },
	} {
		b, mapping := newBAR(t)
		device := openDevice(t, mapping)
		require.NoError(t, remove(b))
		_, err := device.Reading(t.Context(), port, binding.FieldQueue)
		assert.ErrorContains(t, err, name)
		assert.NotEqual(t, codes.Unimplemented, driver.Code(err))
	}
}

func TestWhatIsNotACoreIsRefused(t *testing.T) {
	b, mapping := newBAR(t)
	for offset, says := range map[int64]string{0x100: "multiple of 0x1000", -0x1000: "multiple of 0x1000", barBytes: "too few"} {
		_, err := hw.Map(b.Name(), offset)
		assert.ErrorContains(t, err, says)
	}
	_, err := mapping.Read32(reg.MapBytes)
	assert.ErrorContains(t, err, "no register")

	require.NoError(t, reg.Major.Write(b, 2))
	_, err = hw.Open(mapping)
	assert.ErrorContains(t, err, "version 2, and this pi2 drives version 1")
	require.NoError(t, reg.ID.Write(b, 0))
	_, err = hw.Open(mapping)
	assert.ErrorContains(t, err, "no pi2 core")
}

func TestARateIsSetInBytesPerClockOrRefused(t *testing.T) {
	b, mapping := newBAR(t)
	core, err := hw.Open(mapping)
	require.NoError(t, err)
	require.NoError(t, core.SetRate(100e9, 38))
	for _, rate := range []float64{-1, 100, 200e9, math.NaN()} {
		assert.ErrorContains(t, core.SetRate(rate, 0), "from 7.68 kbit/s to 165 Gbit/s")
	}
	assert.ErrorContains(t, core.SetRate(1e9, 256), "overhead")
	assert.InDelta(t, 12.5e9/322_265_625*(1<<25), b.get(t, reg.Rate), 0.5)
	assert.EqualValues(t, 38, b.get(t, reg.Overhead))
}

// The register map is a promise: bitstreams outlive the driver that they were built with.
func TestRegistersOfVersion1StayWhereTheyAre(t *testing.T) {
	for field, offset := range map[reg.Field]uint32{
		reg.ID: 0, reg.Version: 4, reg.ClockHz: 8, reg.Build: 0xc, reg.BufferBytes: 0x10, reg.BufferFrames: 0x18,
		reg.Status: 0x20, reg.BacklogFrames: 0x28, reg.BacklogBytes: 0x30,
		reg.Control: 0x100, reg.Prob: 0x104, reg.Sequence: 0x108, reg.Watchdog: 0x10c, reg.Coupling: 0x110, reg.ECNMax: 0x114,
		reg.Limit: 0x118, reg.MinBacklog: 0x11c, reg.ClassicShare: 0x120, reg.Rate: 0x124, reg.Overhead: 0x128, reg.Seed: 0x12c,
		reg.DSCPToC: 0x130, reg.DSCPToL: 0x138, reg.StepThresh: 0x140, reg.StepRange: 0x144, reg.MinQlenStep: 0x148,
		reg.RampWeight: 0x150, reg.RampMax: 0x154, reg.RampFloor: 0x158, reg.RampCeiling: 0x15c, reg.RampSlope: 0x160,
		reg.PITarget: 0x170, reg.PITupdate: 0x174, reg.PIAlpha: 0x178, reg.PIBeta: 0x17c, reg.PIMax: 0x180, reg.Entries: 0x1fc,
		reg.EventPackets: 0x200, reg.EventBytes: 0x280, reg.DelaySum: 0x300, reg.Queue: 0x310, reg.SentBytes: 0x320, reg.DelayBins: 0x400,
	} {
		assert.Equal(t, offset, field.Offset)
	}
}
