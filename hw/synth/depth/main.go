// Depth checks the logic between the registers of a netlist from Yosys's synth_xilinx.
//
//	depth NETLIST.json MOST
//
// It prints the deepest paths, and fails if one has more than MOST levels of LUTs.
package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
)

// A bit is a net's number, or a string for a constant.
type bits []any

type cell struct {
	Type        string
	Directions  map[string]string `json:"port_directions"`
	Connections map[string]bits
}

type module struct {
	Attributes map[string]any
	Cells      map[string]*cell
	Netnames   map[string]struct{ Bits bits }
}

// path is the deepest way to a net. Levels count first.
type path struct {
	levels, carries int
	from            any
}

func (p path) compare(q path) int {
	return cmp.Or(cmp.Compare(p.levels, q.levels), cmp.Compare(p.carries, q.carries))
}

// passes returns what a cell adds to a path, and the prefix of the inputs that reach its
// outputs with no clock. An inverter is part of the LUT or carry that follows it, and MUXF
// cells lie within a slice. A RAM made of LUTs is read through one.
func passes(kind string) (step path, inputs string, isLogic bool) {
	switch {
	case strings.HasPrefix(kind, "LUT"):
		return path{levels: 1}, "", true
	case strings.HasPrefix(kind, "CARRY"):
		return path{carries: 1}, "", true
	case kind == "INV" || strings.HasPrefix(kind, "MUXF"):
		return path{}, "", true
	case strings.HasPrefix(kind, "RAM") && !strings.HasPrefix(kind, "RAMB"):
		return path{levels: 1}, "A", true
	}
	return path{}, "", false
}

type netlist struct {
	drivers map[any]*cell
	paths   map[any]path
}

func (n netlist) deepest(net any) path {
	known, found := n.paths[net]
	if found {
		return known
	}
	worst := path{from: net}
	driver := n.drivers[net]
	if driver != nil {
		step, inputs, _ := passes(driver.Type)
		for port, nets := range driver.Connections {
			if driver.Directions[port] != "input" || !strings.HasPrefix(port, inputs) {
				continue
			}
			for _, input := range nets {
				p := n.deepest(input)
				worst = slices.MaxFunc([]path{worst, {p.levels + step.levels, p.carries + step.carries, p.from}}, path.compare)
			}
		}
	}
	n.paths[net] = worst
	return worst
}

// ends returns the deepest path into each register, RAM and DSP block, by the name of what it drives.
func (m module) ends() (map[string]path, map[any]string) {
	n, names := netlist{map[any]*cell{}, map[any]path{}}, map[any]string{}
	for _, name := range slices.Sorted(maps.Keys(m.Netnames)) {
		for _, net := range m.Netnames[name].Bits {
			if name[0] != '$' && len(name) > len(names[net]) {
				names[net] = name
			}
		}
	}
	for _, c := range m.Cells {
		_, _, isLogic := passes(c.Type)
		for port, nets := range c.Connections {
			for _, net := range nets {
				if isLogic && c.Directions[port] == "output" {
					n.drivers[net] = c
				}
			}
		}
	}
	ends := map[string]path{}
	for name, c := range m.Cells {
		_, inputs, isLogic := passes(c.Type)
		if isLogic && inputs == "" {
			continue
		}
		q := c.Connections["Q"]
		if q != nil {
			name = cmp.Or(names[q[0]], name)
		}
		for port, nets := range c.Connections {
			for _, net := range nets {
				if c.Directions[port] == "input" {
					ends[name] = slices.MaxFunc([]path{ends[name], n.deepest(net)}, path.compare)
				}
			}
		}
	}
	return ends, names
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: depth NETLIST.json MOST")
	}
	most, err := strconv.Atoi(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	text, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	var design struct{ Modules map[string]module }
	if err := json.Unmarshal(text, &design); err != nil {
		log.Fatalf("%s: %v", os.Args[1], err)
	}
	var top module
	for _, m := range design.Modules {
		if m.Attributes["top"] != nil {
			top = m
		}
	}
	ends, names := top.ends()
	order := slices.SortedFunc(maps.Keys(ends), func(a, b string) int { return cmp.Or(ends[b].compare(ends[a]), cmp.Compare(a, b)) })
	if len(order) == 0 {
		log.Fatalf("%s: no top module with registers", os.Args[1])
	}
	for i, name := range order {
		p := ends[name]
		if i < 10 || p.levels > most {
			fmt.Printf("%2d LUTs, %2d carry cells: %s -> %s\n", p.levels, p.carries, names[p.from], name)
		}
	}
	levels := ends[order[0]].levels
	if levels > most {
		log.Fatalf("the deepest path has %d levels of LUTs, and may have %d", levels, most)
	}
}
