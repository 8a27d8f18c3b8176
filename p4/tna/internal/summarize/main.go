// Summarize prints, as a Markdown table, what the Tofino compiler's logs say that a
// program takes. Each argument is an output folder of p4c-barefoot -g, named for its chip.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// resourceLog is the part of resources.json that is summarized.
type resourceLog struct {
	CompilerVersion string `json:"compiler_version"`
	Resources       struct {
		MAU struct {
			Capacity int     `json:"nStages"`
			Stages   []stage `json:"mau_stages"`
		}
		Containers map[string][]struct{ Width, Units int } `json:"phv_containers"`
	}
}

type stage struct {
	Tables struct {
		Size int
		Used []struct{} `json:"ids"`
	} `json:"logical_tables"`
	SRAM struct {
		Used []block `json:"srams"`
	} `json:"rams"`
	TCAM struct {
		Used []block `json:"tcams"`
	} `json:"tcams"`
	Stateful struct {
		Used []block `json:"meters"`
	} `json:"meter_alus"`
	Statistics struct {
		Used []block `json:"stats"`
	} `json:"statistic_alus"`
}

// block is the place of one unit in a stage. The log lists it once for each table that uses it.
type block struct{ Row, Column int }

// What one stage of either chip has.
const (
	sramBlocks = 80
	tcamBlocks = 24
	alus       = 4
)

// phvLog is the part of phv.json that is summarized.
type phvLog struct {
	Containers []struct {
		Kind   string `json:"container_type"`
		Width  int    `json:"bit_width"`
		Slices []struct{}
	}
}

var rows = []string{
	"Stages", "Logical tables", "SRAM blocks", "TCAM blocks", "Stateful ALUs", "Statistics ALUs",
	"PHV containers", "PHV bits in those containers",
}

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "summarize:", err)
		os.Exit(1)
	}
}

func run(folders []string) error {
	if len(folders) == 0 {
		return errors.New("name the compiler's output folders")
	}
	table := append([]string{"| Resource |", "|---|"}, make([]string, len(rows))...)
	for i, name := range rows {
		table[2+i] = "| " + name + " |"
	}
	var resources resourceLog
	for _, folder := range folders {
		var phv phvLog
		resources = resourceLog{}
		if err := errors.Join(read(folder, "resources.json", &resources), read(folder, "phv.json", &phv)); err != nil {
			return err
		}
		if len(resources.Resources.MAU.Stages) == 0 {
			return fmt.Errorf("%s: no table was placed: the compilation failed", folder)
		}
		table[0] += " " + filepath.Base(folder) + " |"
		table[1] += "---|"
		for i, figure := range append(stageFigures(resources), phvFigures(resources, phv)...) {
			table[2+i] += " " + figure + " |"
		}
	}
	_, err := fmt.Printf("# What pi2.p4 takes of one pipe\n\nWritten by `make p4-tna` from the logs of p4c-barefoot %s.\n"+
		"Forwarding and probes are included. PHV figures cover the normal containers, which have an ALU.\n\n%s\n",
		resources.CompilerVersion, strings.Join(table, "\n"))
	return err
}

func read(folder, name string, into any) error {
	path := filepath.Join(folder, "pipe", "logs", name)
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func stageFigures(log resourceLog) []string {
	var stages, tables, tablesEach, sram, tcam, stateful, statistics int
	for i, s := range log.Resources.MAU.Stages {
		if len(s.Tables.Used) > 0 {
			stages = i + 1
		}
		tables, tablesEach = tables+len(s.Tables.Used), s.Tables.Size
		sram += distinct(s.SRAM.Used)
		tcam += distinct(s.TCAM.Used)
		stateful += distinct(s.Stateful.Used)
		statistics += distinct(s.Statistics.Used)
	}
	n := log.Resources.MAU.Capacity
	return []string{
		of(stages, n), of(tables, n*tablesEach), of(sram, n*sramBlocks), of(tcam, n*tcamBlocks), of(stateful, n*alus), of(statistics, n*alus),
	}
}

func phvFigures(log resourceLog, phv phvLog) []string {
	var containers, bits, usedContainers, usedBits int
	for _, group := range log.Resources.Containers["normal"] {
		containers, bits = containers+group.Units, bits+group.Units*group.Width
	}
	for _, container := range phv.Containers {
		if container.Kind == "normal" && len(container.Slices) > 0 {
			usedContainers, usedBits = usedContainers+1, usedBits+container.Width
		}
	}
	return []string{of(usedContainers, containers), of(usedBits, bits)}
}

func distinct(blocks []block) int {
	set := map[block]bool{}
	for _, b := range blocks {
		set[b] = true
	}
	return len(set)
}

func of(used, capacity int) string { return fmt.Sprintf("%d of %d", used, capacity) }
