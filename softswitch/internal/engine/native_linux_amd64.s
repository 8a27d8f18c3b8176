#include "textflag.h"

// func enter(code *byte, slots *[maxSlots]uint64, packet *Packet, pipeline *Pipeline, headers *byte) int
TEXT ·enter(SB), NOSPLIT, $8-48
	MOVQ code+0(FP), AX
	MOVQ slots+8(FP), DI
	MOVQ packet+16(FP), SI
	MOVQ pipeline+24(FP), R8
	MOVQ headers+32(FP), R9
	CALL AX
	MOVQ AX, ret+40(FP)
	RET
