// Lower respells the chip's externs as v1model's, in place, in the P4 files that it is given.
// It knows nothing of what the program does, and keeps every line's number. What it does
// not recognise it leaves, for p4c to refuse.
package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
)

// A type argument, which may have one of its own.
const typ = `(\w+(?:<\d+>)?)`

// rules are pairs of a pattern and its replacement.
var rules = [][2]string{
	{`(?m)^(Pipeline|Switch)\(.*;$`, ``},
	// A v1model deparser has only the headers, and cannot change them.
	{`(control \w+\(packet_out \w+,) inout (\w+ \w+),[^)\n]*(\n?)[^)]*\)`, `$1 in $2)$3`},

	{`Register<` + typ + `, ` + typ + `>\(`, `register<$1, $2>(`},
	{`(\w+) = (\w+)\.read\((.*)\);`, `$2.read($1, $3);`},
	{`(\w+) = (\w+)\.execute\((.*)\);`, `$2($3, $1);`},

	// NAME_adjust holds the bytes that the counter is to leave out of each packet.
	{`Counter<` + typ + `, ` + typ + `>\((.*), CounterType_t\.\w+\) (\w+);`,
		`counter<$2>($3, CounterType.packets_and_bytes) $4;`},
	{`(@name\("(\S+)"\).*\n\s*counter<.* (\w+);)`, `$1 @name("${2}_adjust") register<bit<32>, bit<1>>(1) ${3}_adjust;`},
	{`(\w+)\.count\(([^,\n]*), (.*)\);`, `$1.count($2); ${1}_adjust.write(0, $3);`},

	{`Random<` + typ + `>\(\) (\w+);`, `action $2(out $1 drawn) { random(drawn, 0, ~($1)0); }`},
	{`Hash<` + typ + `>\(HashAlgorithm_t\.IDENTITY\) (\w+);`, `action $2(out $1 hashed, in $1 data) { hashed = data; }`},
	{`(\w+) = (\w+)\.get\(\);`, `$2($1);`},
	{`(\w+) = (\w+)\.get\((.+)\);`, `$2($1, $3);`},
}

var (
	registerAction = regexp.MustCompile(`(?s)RegisterAction<` + typ + `, ` + typ + `, ` + typ + `>\((\w+)\) (\w+) = \{` +
		`(\s*)void apply\(inout \S+ (\w+), out \S+ (\w+)\) (\{.*?\}\s*)\};`)
	pair = regexp.MustCompile(`struct (\w+) \{\s*(\w+<32>) (\w+);\s*\w+<32> (\w+);\s*\}`)
)

func lower(source string) string {
	// A register of two fields becomes one of 64 bits.
	pairs := map[string][]string{}
	for _, m := range pair.FindAllStringSubmatch(source, -1) {
		pairs[m[1]] = m[2:]
		source = strings.ReplaceAll(source, "Register<"+m[1]+",", "Register<bit<64>,")
	}
	source = registerAction.ReplaceAllStringFunc(source, func(text string) string {
		m := registerAction.FindStringSubmatch(text)
		cellType, indexType, outType, register, name, space, cell, out, body := m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8], m[9]
		load, stored := fmt.Sprintf("%s %s; %s.read(%[2]s, index_);", cellType, cell, register), cell
		if p, ok := pairs[cellType]; ok {
			load = fmt.Sprintf("bit<64> both_; %s.read(both_, index_); %s %s = { (%s)both_[63:32], (%[4]s)both_[31:0] };", register, cellType, cell, p[0])
			stored = fmt.Sprintf("(bit<32>)%s.%s ++ (bit<32>)%[1]s.%[3]s", cell, p[1], p[2])
		}
		return fmt.Sprintf("action %s(in %s index_, out %s %s) { %s%s%s%s.write(index_, %s); }",
			name, indexType, outType, out, load, space, body, register, stored)
	})
	for _, rule := range rules {
		source = regexp.MustCompile(rule[0]).ReplaceAllString(source, rule[1])
	}
	return source
}

func main() {
	for _, path := range os.Args[1:] {
		source, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(path, []byte(lower(string(source))), 0o600)
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "lower:", err)
			os.Exit(1)
		}
	}
}
