//go:build !purego

#include "textflag.h"

// AVX2 has no byte masks. The combining kernels move their last block back so
// that it ends at the width, which is harmless as they only write dst.

#define LOWBITS \
	MOVL         $15, AX; \
	VMOVD        AX, X14; \
	VPBROADCASTB X14, Y14

// SPLIT loads a vector as its low and high nibbles.
#define SPLIT(from, low, high) \
	VMOVDQU from, low;      \
	VPSRLQ  $4, low, high;  \
	VPAND   Y14, low, low;  \
	VPAND   Y14, high, high

// TABLES loads the nibble tables of factors[BX] into Y12 and Y13.
#define TABLES(factors) \
	MOVBLZX        (factors)(BX*1), AX; \
	SHLL           $5, AX;              \
	VBROADCASTI128 (R8)(AX*1), Y12;     \
	VBROADCASTI128 16(R8)(AX*1), Y13

#define ACCUMULATE(low, high, sum) \
	VPSHUFB low, Y12, Y15;  \
	VPXOR   Y15, sum, sum;  \
	VPSHUFB high, Y13, Y15; \
	VPXOR   Y15, sum, sum

#define ZERO(a, b, c, d) VPXOR a, a, a; VPXOR b, b, b; VPXOR c, c, c; VPXOR d, d, d

// func combineAVX2(dst, factors, src *byte, stride, rows, width int)
// The width is at least 32.
TEXT ·combineAVX2(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ factors+8(FP), R10
	MOVQ src+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ rows+32(FP), R11
	MOVQ width+40(FP), CX
	LEAQ ·nibbles(SB), R8
	LOWBITS

wide:
	CMPQ CX, $128
	JLT  narrow
	ZERO(Y0, Y1, Y2, Y3)
	MOVQ SI, DX
	XORL BX, BX

wideRow:
	TABLES(R10)
	SPLIT((DX), Y4, Y5)
	SPLIT(32(DX), Y6, Y7)
	SPLIT(64(DX), Y8, Y9)
	SPLIT(96(DX), Y10, Y11)
	ACCUMULATE(Y4, Y5, Y0)
	ACCUMULATE(Y6, Y7, Y1)
	ACCUMULATE(Y8, Y9, Y2)
	ACCUMULATE(Y10, Y11, Y3)
	ADDQ R9, DX
	INCQ BX
	CMPQ BX, R11
	JLT  wideRow

	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	VMOVDQU Y2, 64(DI)
	VMOVDQU Y3, 96(DI)
	ADDQ    $128, SI
	ADDQ    $128, DI
	SUBQ    $128, CX
	JMP     wide

narrow:
	TESTQ CX, CX
	JLE   done
	CMPQ  CX, $32
	JGE   whole
	LEAQ  -32(SI)(CX*1), SI
	LEAQ  -32(DI)(CX*1), DI

whole:
	VPXOR Y0, Y0, Y0
	MOVQ  SI, DX
	XORL  BX, BX

narrowRow:
	TABLES(R10)
	SPLIT((DX), Y4, Y5)
	ACCUMULATE(Y4, Y5, Y0)
	ADDQ R9, DX
	INCQ BX
	CMPQ BX, R11
	JLT  narrowRow

	VMOVDQU Y0, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $32, CX
	JMP     narrow

done:
	VZEROUPPER
	RET

#define PAIR(factors, a, b) TABLES(factors); ACCUMULATE(Y8, Y9, a); ACCUMULATE(Y10, Y11, b)

#define STOREAT(index, a, b) \
	MOVQ    (8*index)(DX), AX; \
	VMOVDQU a, (AX)(DI*1);     \
	VMOVDQU b, 32(AX)(DI*1)

// func combineFourAVX2(dst, factors *[4]*byte, src *byte, stride, rows, width int)
// The width is at least 64.
TEXT ·combineFourAVX2(SB), NOSPLIT, $0-48
	MOVQ factors+8(FP), AX
	MOVQ (AX), R10
	MOVQ 8(AX), R11
	MOVQ 16(AX), R12
	MOVQ 24(AX), R13
	MOVQ src+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ width+40(FP), CX
	SUBQ $64, CX           // where the last block starts
	LEAQ ·nibbles(SB), R8
	LOWBITS
	XORL DI, DI

block:
	ZERO(Y0, Y1, Y2, Y3)
	ZERO(Y4, Y5, Y6, Y7)
	LEAQ (SI)(DI*1), DX
	XORL BX, BX

row:
	SPLIT((DX), Y8, Y9)
	SPLIT(32(DX), Y10, Y11)
	PAIR(R10, Y0, Y1)
	PAIR(R11, Y2, Y3)
	PAIR(R12, Y4, Y5)
	PAIR(R13, Y6, Y7)
	ADDQ R9, DX
	INCQ BX
	CMPQ BX, rows+32(FP)
	JLT  row

	MOVQ dst+0(FP), DX
	STOREAT(0, Y0, Y1)
	STOREAT(1, Y2, Y3)
	STOREAT(2, Y4, Y5)
	STOREAT(3, Y6, Y7)
	CMPQ    DI, CX
	JGE     done
	ADDQ    $64, DI
	CMPQ    DI, CX
	CMOVQGT CX, DI
	JMP     block

done:
	VZEROUPPER
	RET

// func addOuterAVX2(dst, factors, row *byte, stride, rows, width int)
// The width is a multiple of 64.
TEXT ·addOuterAVX2(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ factors+8(FP), R10
	MOVQ row+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ rows+32(FP), R11
	MOVQ width+40(FP), CX
	LEAQ ·nibbles(SB), R8
	LOWBITS

block:
	SPLIT((SI), Y8, Y9)
	SPLIT(32(SI), Y10, Y11)
	MOVQ DI, DX
	XORL BX, BX

next:
	VMOVDQU (DX), Y0
	VMOVDQU 32(DX), Y1
	PAIR(R10, Y0, Y1)
	VMOVDQU Y0, (DX)
	VMOVDQU Y1, 32(DX)
	ADDQ    R9, DX
	INCQ    BX
	CMPQ    BX, R11
	JLT     next

	ADDQ $64, SI
	ADDQ $64, DI
	SUBQ $64, CX
	JGT  block
	VZEROUPPER
	RET
