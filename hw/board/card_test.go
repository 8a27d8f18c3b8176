package board

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/hw"
	"github.com/pi2-aqm/pi2/hw/internal/reg"
	"github.com/pi2-aqm/pi2/internal/testenv"
)

const (
	byteTime = 8 * time.Nanosecond
	gap      = 12                     // bytes between frames
	startUp  = 305 * time.Microsecond // from the PLL's lock until frames pass, with two rows of the SDRAM tested
	fastBaud = 6_000_000
)

var (
	sources = []string{"-F", "../rtl/pi2.f", "-F", "rtl/board.f", "bench/pi2_bench.sv", "bench/primitives.sv", "--top-module", "pi2_bench"}
	folder  string // of the compiled benches
)

func TestMain(m *testing.M) {
	m.Run()
	_ = os.RemoveAll(folder)
}

// compile builds the bench with more of Verilator's options, and returns its path.
func compile(options ...string) (_ string, err error) {
	if folder == "" {
		if folder, err = os.MkdirTemp("", "pi2-board-"); err != nil {
			return "", err
		}
	}
	harness, err := filepath.Abs("bench/bench.cpp")
	if err != nil {
		return "", err
	}
	objects := filepath.Join(folder, strconv.Itoa(len(options)))
	output, err := exec.Command("verilator", slices.Concat(sources, options, []string{
		harness, "--cc", "--exe", "--build", "--Mdir", objects, "-O3",
		"-CFLAGS", "-std=gnu++17", "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0",
	})...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return filepath.Join(objects, "Vpi2_bench"), nil
}

var usualBench = sync.OnceValues(func() (string, error) { return compile() })

// burst is all that a PHY took while TX_EN was high.
type burst struct {
	began time.Duration
	bytes []byte
}

// card is the bench at the pins, in virtual time. A broken rule of the SDRAM fails the test.
type card struct {
	*testing.T
	commands *bufio.Writer
	events   *bufio.Scanner

	now     time.Duration
	mbps    [2]int             // of each link
	sent    [2][][]byte        // frames by the port that they came in at; nil for what must not pass
	arrived [2][]time.Duration // the end of each
	left    [2][]burst         // by the port that they left
	heard   []byte
	core    *hw.Core // opened on first use
}

// newCard returns one that has started. Its PHYs' clocks are 100 ppm fast and 100 ppm slow.
func newCard(t *testing.T, seed int) *card {
	c := powerUp(t, seed, usualBench)
	c.run(startUp)
	return c
}

// powerUp returns a card whose PLL has just locked.
func powerUp(t *testing.T, seed int, build func() (string, error)) *card {
	testenv.Hardware(t)
	testenv.Tool(t, "verilator", "verilator")
	executable, err := build()
	require.NoError(t, err)
	bench := exec.Command(executable, strconv.Itoa(seed))
	bench.Stderr = os.Stderr
	in, err := bench.StdinPipe()
	require.NoError(t, err)
	out, err := bench.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, bench.Start())
	t.Cleanup(func() {
		_, _ = in.Close(), out.Close()
		_ = bench.Wait()
	})
	c := &card{T: t, commands: bufio.NewWriter(in), events: bufio.NewScanner(out), mbps: [2]int{1000, 1000}}
	c.setClock(0, 100)
	c.setClock(1, -100)
	c.run(time.Microsecond)
	c.tell("locked 1")
	return c
}

func (c *card) tell(format string, values ...any) { fmt.Fprintf(c.commands, format+"\n", values...) }

func (c *card) setClock(port, ppmFast int) {
	c.tell("clock %d %d", port, map[int]int{1000: 4, 100: 20, 10: 200}[c.mbps[port]]*(1_000_000-ppmFast))
}

// setLink takes a link down, and brings it up at a speed.
func (c *card) setLink(port, mbps int) {
	c.tell("link %d 0", port)
	c.run(20 * time.Microsecond)
	c.mbps[port] = mbps
	c.tell("link %d %d", port, mbps)
	c.setClock(port, 100-200*port)
	c.run(5 * time.Microsecond)
}

func (c *card) run(d time.Duration) {
	c.Helper()
	c.tell("run %d", d)
	require.NoError(c, c.commands.Flush())
	for c.events.Scan() {
		words := strings.SplitN(c.events.Text(), " ", 3)
		require.Len(c, words, 3)
		require.NotEqual(c, "fault", words[0], "at %s ns: %s", words[1], words[2])
		when, err := time.ParseDuration(words[1] + "ns")
		data, dataErr := hex.DecodeString(words[2])
		require.NoError(c, cmp.Or(err, dataErr))
		port := words[0][len(words[0])-1] - '0'
		switch words[0] {
		case "in0", "in1":
			c.arrived[port] = append(c.arrived[port], when)
		case "out0", "out1":
			c.left[port] = append(c.left[port], burst{when, data})
		case "heard":
			c.heard = append(c.heard, data...)
		case "done":
			c.now = when
			return
		}
	}
	c.Fatal("the bench has ended")
}

// finish runs until the PHYs have brought everything, and nothing more leaves.
func (c *card) finish() {
	wait := 100 * time.Microsecond * time.Duration(max(1, 200/min(c.mbps[0], c.mbps[1])))
	for before := -1; before != len(c.left[0])+len(c.left[1]) || len(c.arrived[0])+len(c.arrived[1]) < len(c.sent[0])+len(c.sent[1]); {
		before = len(c.left[0]) + len(c.left[1])
		c.run(wait)
	}
}

func withCRC(message []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(message), crc32.ChecksumIEEE(message))
}

func request(header uint16, value uint32) []byte {
	return append([]byte{0x80}, withCRC(binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint16(nil, header), value))...)
}

// ask returns what the card says to a message on its serial line.
func (c *card) ask(baud int, message []byte) []byte {
	const answerBytes, silence = 14, 5
	c.heard = nil
	c.tell("say %d %x", baud, message)
	character := 10 * time.Second / time.Duration(baud)
	if c.run(time.Duration(len(message)+answerBytes+1) * character); len(c.heard) == 0 {
		c.run(silence * character)
	}
	return c.heard
}

func (c *card) access(header uint16, value uint32) (uint32, error) {
	answer := c.ask(fastBaud, request(header, value))
	if len(answer) != 14 || !slices.Equal(answer, withCRC(answer[:10])) {
		return 0, fmt.Errorf("the card answers %x", answer)
	}
	return binary.LittleEndian.Uint32(answer[2+header%2*4:]), nil
}

func (c *card) Read32(offset uint32) (uint32, error) { return c.access(uint16(offset/4), 0) }

func (c *card) Write32(offset, value uint32) error {
	_, err := c.access(1<<15|uint16(offset/4), value)
	return err
}

func (c *card) get(field reg.Field) int {
	c.Helper()
	value, err := field.Read(c)
	require.NoError(c, err)
	return int(value)
}

func (c *card) set(field reg.Field, value uint64) {
	c.Helper()
	require.NoError(c, field.Write(c, value))
}
