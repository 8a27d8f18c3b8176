#include "textflag.h"

// Y0 adds up 64-bit words and may wrap. Y1 adds up their high halves, and does not.
// The sum of the low halves is then Y0 - Y1<<32.
TEXT ·sumBlocksAVX2(SB), NOSPLIT, $0-32
	MOVQ  data_base+0(FP), SI
	MOVQ  data_len+8(FP), CX
	VPXOR Y0, Y0, Y0
	VPXOR Y1, Y1, Y1
	SHRQ  $6, CX
	JZ    done

block:
	VMOVDQU (SI), Y2
	VMOVDQU 32(SI), Y3
	VPADDQ  Y2, Y3, Y4
	VPSRLQ  $32, Y2, Y2
	VPSRLQ  $32, Y3, Y3
	VPADDQ  Y2, Y3, Y2
	VPADDQ  Y4, Y0, Y0
	VPADDQ  Y2, Y1, Y1
	ADDQ    $64, SI
	DECQ    CX
	JNZ     block

done:
	VPSLLQ       $32, Y1, Y2
	VPSUBQ       Y2, Y0, Y0
	VPADDQ       Y1, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPADDQ       X1, X0, X0
	VPSRLDQ      $8, X0, X1
	VPADDQ       X1, X0, X0
	VMOVQ        X0, ret+24(FP)
	VZEROUPPER
	RET
