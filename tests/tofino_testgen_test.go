package tests

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/stretchr/testify/require"

	"github.com/pi2-aqm/pi2/internal/p4entries"
	"github.com/pi2-aqm/pi2/internal/testenv"
	"github.com/pi2-aqm/pi2/p4/tna"
	"github.com/pi2-aqm/pi2/softswitch/datapath"
)

var (
	testgenSeeds = flag.Int("testgen.seeds", 1, "runs of P4Testgen, each with its own clocks, draws and backlog")
	testgenCases = flag.Int("testgen.cases", 60, "cases in each run")
)

// P4Testgen executes p4/tna symbolically, by its own reading of the architecture, and says for each
// path what to install, what to send and what must come of it.
func TestTofinoModelAgreesWithP4Testgen(t *testing.T) {
	testgen := testenv.Tool(t, "p4testgen", "p4testgen")
	for seed := 1; seed <= *testgenSeeds; seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			pins, folder := newPins(seed), t.TempDir()
			require.NoError(t, os.CopyFS(folder, os.DirFS("../p4")))
			files, _ := filepath.Glob(filepath.Join(folder, "tna", "*.p4"))
			for _, file := range files {
				source, err := os.ReadFile(file)
				require.NoError(t, err)
				require.NoError(t, os.WriteFile(file, []byte(pins.intoSource(string(source))), 0o600))
			}
			// Only the PTF back end sets registers.
			output, err := exec.CommandContext(t.Context(), testgen, "--target", "tofino", "--arch", "tna", "-D__TARGET_TOFINO__=1",
				"--test-backend", "PTF", "--strict", "--packet-size-range", "512:1024", "--track-coverage", "STATEMENTS",
				"--path-selection", []string{"RANDOM_BACKTRACK", "GREEDY_STATEMENT_SEARCH"}[seed%2],
				"--seed", strconv.Itoa(seed), "--max-tests", strconv.Itoa(*testgenCases),
				"--out-dir", folder, filepath.Join(folder, "tna", "pi2.p4")).CombinedOutput()
			require.NoError(t, err, "%s", output)
			script, err := os.ReadFile(filepath.Join(folder, "pi2.py"))
			require.NoError(t, err)
			cases := strings.Split(string(script), "\nclass Test")[1:]
			require.Equal(t, *testgenCases, len(cases), "it leaves out a case whose fate it cannot know")
			config, info := pins.intoModel(), tnaInfo(t)
			for i, text := range cases {
				t.Run(strconv.Itoa(i+1), func(t *testing.T) { pins.check(t, config, info, text) })
			}
			t.Logf("%d cases, statement coverage %s", len(cases), matches(`coverage: (.*)`, cases[len(cases)-1])[0][1])
		})
	}
}

// pins are what P4Testgen takes for unknowable. Left so, they would hide every verdict.
type pins struct {
	seed          int
	arrival, wait time.Duration
	length        int // on the wire, of a frame of which a case gives the first 64 to 128 bytes
	backlog       int // copies of it in the queue when the first leaves
}

func newPins(seed int) pins {
	r := rand.New(rand.NewPCG(uint64(seed), 0))
	p := pins{
		seed: seed, arrival: time.Duration(r.Int64N(1 << 48)), wait: time.Duration(r.Int64N(1 << (16 + seed*5%16))),
		length: 128 + r.IntN(64<<(seed%5)), backlog: 1 + (seed+1)%3,
	}
	if seed%4 == 3 { // the clock wraps during the wait
		p.arrival = 1<<48 - p.wait/2
	}
	return p
}

// draw is what the Random that is declared on a line always gives.
func (p pins) draw(line int) uint32 {
	return rand.New(rand.NewPCG(uint64(p.seed), uint64(line))).Uint32()
}

func matches(pattern, text string) [][]string {
	return regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
}

// witness declares a register that does nothing. P4Testgen predicts only packets, but it reports the
// index of each register that a path visits, so any value can be seen by making it an index.
const witness = "Register<bit<8>, bit<64>>(1) seen_%s; RegisterAction<bit<8>, bit<64>, void>(seen_%[1]s) see_%[1]s = { void apply(inout bit<8> cell) { } };\n"

// intoSource pins one file of the program, and has it show the queue that it chooses, the cell
// that each counter counts, and what each register is left with.
func (p pins) intoSource(text string) string {
	const fcs, bridgeAndFCS, cellBytes = 4, 9, 80
	for i, line := range strings.Split(text, "\n") {
		for _, m := range matches(`Random<bit<32>>\(\) (\w+);`, line) {
			text = strings.NewReplacer(m[0], "", m[1]+".get()", fmt.Sprint(p.draw(i+1))).Replace(text)
		}
	}
	text = strings.NewReplacer(
		"parsed.global_tstamp, hdr", fmt.Sprintf("%d, hdr", p.arrival),
		"parsed.global_tstamp", fmt.Sprintf("%d", (p.arrival+p.wait)%(1<<48)),
		"intrinsic.pkt_length", strconv.Itoa(p.length+fcs),
		"intrinsic.deq_qdepth", strconv.Itoa(p.backlog*((p.length+bridgeAndFCS+cellBytes-1)/cellBytes)),
		// P4Testgen has no Register.read.
		") words;", ") words; RegisterAction<bit<32>, PortId_t, bit<32>>(words) read = { void apply(inout bit<32> cell, out bit<32> old) { old = cell; } };",
		"words.read", "read.execute",
		// It computes a hash only if a condition or the packet depends on it, and otherwise reports 0.
		"control Pi2Ingress", "extern void testgen_assume(in bool check);\ncontrol Pi2Ingress",
		"read_clock();", "read_clock(); testgen_assume(now != 0);",
		// Half of all paths would end at the port that drops.
		"by_dscp.apply();", "testgen_assume(tm.ucast_egress_port != 511 || dscp == 0 && ecn == 0 && is_dual == 0 && p_source == 0); by_dscp.apply();",
	).Replace(text)

	witnesses := map[string]bool{}
	see := func(old, kept, name, value string) {
		text = strings.Replace(text, old, fmt.Sprintf("%s see_%s.execute((bit<64>)(%s));", kept, name, value), 1)
		if !witnesses[name] {
			text, witnesses[name] = strings.Replace(text, "\ncontrol ", "\n"+fmt.Sprintf(witness, name)+"control ", 1), true
		}
	}
	for _, m := range matches(`tm.qid = \w+;`, text) {
		see(m[0], m[0], "qid", "tm.qid")
	}
	for _, declared := range matches(`@name\("\.(\w+)"\)[^;]*?(?:Counter|Register)<[^;]* (\w+);`, text) {
		for _, m := range matches(declared[2]+`\.count\(([^,;]*)(,.*)?\);`, text) {
			see(m[0], m[0], declared[1], m[1])
		}
		for _, m := range matches(`(?s)(\(`+declared[2]+`\) \w+ = \{\n\s*void apply\(inout \S+ (\w+),.*?)\n {8}\}`, text) {
			see(m[1], m[1], declared[1], strings.Replace(m[2], "timer", "(bit<32>)timer.deadline ++ (bit<32>)timer.strikes", 1))
		}
	}
	return text
}

// intoModel returns the committed program, with the range of each draw narrowed to one value.
func (p pins) intoModel() []byte {
	config := string(tna.Model().Config)
	for _, m := range matches(`(?s)(rng_uniform.*?)0x00000000(.*?)0xffffffff(.*?"line" : (\d+))`, config) {
		draw := fmt.Sprintf("0x%08x", p.draw(int(number(m[4]))))
		config = strings.Replace(config, m[0], m[1]+draw+m[2]+draw+m[3], 1)
	}
	return []byte(config)
}

func number(text string) uint64 {
	value, err := strconv.ParseUint(text, 0, 64)
	if err != nil {
		panic(err)
	}
	return value
}

// packetOf returns the port and bytes that a case gives under two names, or no bytes.
func packetOf(t *testing.T, text, portName, bytesName string) (port uint32, frame []byte) {
	for _, m := range matches(portName+` = (\d+)\s+`+bytesName+` = b'(.*)'`, text) {
		frame, err := hex.DecodeString(strings.ReplaceAll(m[2], `\x`, ""))
		require.NoError(t, err)
		return uint32(number(m[1])), frame
	}
	return 0, nil
}

func installEntries(t *testing.T, chip *datapath.Chip, info *configv1.P4Info, text string) {
	object := func(tuples string) string {
		var fields []string
		for _, m := range matches(`'(\w+)', (\w+)`, tuples) {
			fields = append(fields, fmt.Sprintf("%q: %q", m[1], m[2]))
		}
		return "{" + strings.Join(fields, ",") + "}"
	}
	var entries []string
	for _, m := range matches(`(?s)insertTableEntry\(\s*'\.?(\w+)',(.*?)\],\s*'\.?(\w+)',(.*?)\]`, text) {
		entries = append(entries, fmt.Sprintf(`{"table": %q, "match": %s, "action_name": %q, "action_params": %s}`, m[1], object(m[2]), m[3], object(m[4])))
	}
	path := filepath.Join(t.TempDir(), "entries.json")
	require.NoError(t, os.WriteFile(path, []byte(`{"table_entries": [`+strings.Join(entries, ",")+"]}"), 0o600))
	file, err := p4entries.Load(path, info)
	require.NoError(t, err)
	require.NoError(t, file.Apply(chip.Write))
}

// check runs one case, which is a class of a PTF script, on a new chip.
func (p pins) check(t *testing.T, config []byte, info *configv1.P4Info, text string) {
	_, text, _ = strings.Cut(text, "def setupCtrlPlane(self):") // a trace comes first
	defer func() {
		if t.Failed() {
			t.Logf("%+v\n%s", p, text)
		}
	}()
	chip, err := datapath.NewChip(config, info, 1)
	require.NoError(t, err)
	chip.Boot = p.arrival
	installEntries(t, chip, info, text)
	type cell struct{ index, value uint64 }
	registers, seen := map[string]cell{}, map[string]uint64{}
	for _, m := range matches(`setRegisterValue\('\.?(\w+)', (.*), (\d+)\)`, text) {
		if name, ok := strings.CutPrefix(m[1], "seen_"); ok {
			seen[name] = number(m[3])
			continue
		}
		var value uint64
		for _, half := range matches(`-?0x\w+`, m[2]) {
			value = value<<32 | number(half[0])
		}
		registers[m[1]] = cell{number(m[3]), value}
	}

	// send starts from the case's registers. It sets packet if that is queued, and returns what reaches the CPU.
	var packet *datapath.Packet
	send := func(port uint32, frame []byte) (toCPU []byte) {
		for name, c := range registers {
			for pipe := range pipes {
				chip.Register(pipe, name)[c.index] = c.value
			}
		}
		chip.OnPacketIn = func(in *p4v1.PacketIn) {
			for i, field := range withName(info.GetControllerPacketMetadata(), "packet_in").GetMetadata() {
				value := in.GetMetadata()[i].GetValue()
				toCPU = slices.Concat(toCPU, make([]byte, int(field.GetBitwidth())/8-len(value)), value)
			}
			toCPU = append(toCPU, in.GetPayload()...)
		}
		packet = &datapath.Packet{Data: bytes.Clone(frame), Length: p.length}
		if !chip.Receive(0, port, packet) {
			packet = nil
		}
		return toCPU
	}
	from, frame := packetOf(t, text, "ig_port", "pkt")
	to, want := packetOf(t, text, "eg_port", "exp_pkt")
	var got []byte
	for range p.backlog {
		got = send(from, frame)
	}
	port := uint32(datapath.ChipCPUPort)
	if packet != nil {
		port = packet.Port
		require.EqualValues(t, seen["qid"], packet.Queue, "queue")
		left, forward := chip.Dequeue(p.wait, port)
		if forward {
			got = left.Data
		}
	}

	const portsPerPipe, loopPort = 128, 68
	egressPort := port
	if to%portsPerPipe == loopPort {
		egressPort = to
		// P4Testgen stops at a recirculation port. What it has there must end as the model's own packet did.
		require.NotNil(t, got)
		to, want = datapath.ChipCPUPort, send(to, want)
	} else {
		require.NotContains(t, text, "set_do_not_care", "the pins leave no bit unknown")
	}
	require.Equal(t, want, got)
	if want != nil {
		require.Equal(t, to, port)
	}

	delete(seen, "qid")
	for name, c := range registers {
		pipe := egressPort / portsPerPipe
		if name == "pi2_last_word" || name == "pi2_watchdog" {
			pipe = from / portsPerPipe
		}
		if name != "pi2_prob" {
			require.Equal(t, seen[name], chip.Register(int(pipe), name)[c.index], name)
			delete(seen, name)
		}
	}
	counted := map[string]uint64{}
	require.NoError(t, chip.Read(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{}}}, func(e *p4v1.Entity) {
		entry := e.GetCounterEntry()
		if entry.GetData().GetPacketCount() > 0 {
			name := withID(info.GetCounters(), entry.GetCounterId()).GetPreamble().GetName()
			require.NotContains(t, counted, name)
			counted[name] = uint64(entry.GetIndex().GetIndex())
		}
	}))
	require.Equal(t, seen, counted, "the cells counted")
}
