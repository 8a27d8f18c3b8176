package line

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSizesOnTheLine(t *testing.T) {
	for e, sizes := range map[Encapsulation]map[int]int{
		{}:                                     {0: 0, 1500: 1500},
		{Overhead: 18, MPU: 64}:                {40: 64, 47: 65, 1500: 1518},
		{Overhead: -14}:                        {10: 0, 1500: 1486},
		{Overhead: 10, Framing: ATM}:           {38: 53, 39: 106, 1500: 32 * 53},
		{Overhead: 10, MPU: 100, Framing: ATM}: {20: 159},
		{Overhead: 22, Framing: PTM}:           {42: 65, 43: 67, 1500: 1546},
	} {
		for size, want := range sizes {
			assert.Equal(t, want, e.Bytes(size), "%+v, %d bytes", e, size)
		}
	}
}

func TestStabIsReadAsLinuxCountsItOnEthernet(t *testing.T) {
	for text, rest := range map[string]string{
		"stab overhead 26 mpu 64 linklayer atm":                                                         "",
		"root stab mtu 2047 \\\n linklayer ADSL mpu 64 overhead 26 tsize 512 dualpi2 target 5ms":        "root dualpi2 target 5ms",
		"qdisc tbf 1: mpu 0b linklayer ethernet \n linklayer atm overhead 26 mpu 64 mtu 2047 \n Sent 0": "qdisc tbf 1: mpu 0b linklayer ethernet Sent 0",
		`[{"stab":{"linklayer":"atm","overhead":26,"mpu":64}},{}]`:                                      `[{"stab":{"linklayer":"atm","overhead":26,"mpu":64}},{}]`,
	} {
		found, left, err := CutStab(text)
		require.NoError(t, err, text)
		assert.Equal(t, &Encapsulation{Overhead: 40, MPU: 64, Framing: ATM}, found, text)
		assert.Equal(t, rest, strings.Join(strings.Fields(left), " "))
	}
	found, _, err := CutStab("tc qdisc add dev stab0 root dualpi2")
	require.NoError(t, err)
	assert.Nil(t, found)

	for text, want := range map[string]string{
		"stab dualpi2":                    "expected overhead",
		"stab overhead x":                 "whole number",
		"stab linklayer ptm":              "linklayer",
		"stab mpu -1":                     "mpu: must be",
		"stab overhead 1 stab overhead 2": "several",
	} {
		_, _, err := CutStab(text)
		assert.ErrorContains(t, err, want, text)
	}
}
