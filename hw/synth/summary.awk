# Sums up Yosys's statistics for `make synth`.

FNR == 1 {
    family = FILENAME
    sub(/.*\//, "", family)
    sub(/\..*/, "", family)
    families[++count] = family
}

$1 ~ /^(LUT[1-6]|INV|SRL.*)$/ { luts[family] += $2 }
# A carry cell of ECP5 takes two LUTs. Distributed RAM takes LUTs too.
$1 == "CCU2C" { luts[family] += 2 * $2 }
$1 == "TRELLIS_DPR16X4" { luts[family] += 6 * $2 }
$1 ~ /^RAM(32M|64M|128X1D)$/ { luts[family] += 4 * $2 }
$1 ~ /^RAM(32M16|64M8|256X1D)$/ { luts[family] += 8 * $2 }
$1 ~ /^(FD[RSCP]E|TRELLIS_FF)$/ { flops[family] += $2 }
$1 ~ /^(DSP48E2|MULT18X18D)$/ { dsps[family] += $2 }
$1 ~ /^(RAMB.*|URAM288|DP16KD|PDPW16KD)$/ { rams[family] = rams[family] " " $2 " " $1 }

END {
    printf "%-7s %7s %11s %4s  %s\n", "family", "LUTs", "flip-flops", "DSP", "block RAM"
    for (i = 1; i <= count; i++) {
        f = families[i]
        printf "%-7s %7d %11d %4d %s\n", f, luts[f], flops[f], dsps[f], rams[f]
    }
}
