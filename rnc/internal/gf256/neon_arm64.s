//go:build !purego

#include "textflag.h"

// Blocks are 64 columns wide, and the width is at least that. The combining
// kernels move their last block back so that it ends at the width.
//
// R2 source, R3 stride, R4 rows, R5 start of the last block, R6 tables,
// R7 start of this block, R8 this row, R9 its number.

#define SETUP \
	SUB   $64, R5;           \
	MOVD  $·nibbles(SB), R6; \
	VMOVI $15, V12.B16;      \
	MOVD  ZR, R7

// SPLIT loads a block as low nibbles in V0 to V3 and high ones in V4 to V7.
#define SPLIT(from) \
	VLD1  (from), [V0.B16, V1.B16, V2.B16, V3.B16]; \
	VUSHR $4, V0.B16, V4.B16;                       \
	VUSHR $4, V1.B16, V5.B16;                       \
	VUSHR $4, V2.B16, V6.B16;                       \
	VUSHR $4, V3.B16, V7.B16;                       \
	VAND  V12.B16, V0.B16, V0.B16;                  \
	VAND  V12.B16, V1.B16, V1.B16;                  \
	VAND  V12.B16, V2.B16, V2.B16;                  \
	VAND  V12.B16, V3.B16, V3.B16

#define VECTOR(low, high, sum) \
	VTBL low.B16, [V8.B16], V10.B16;  \
	VTBL high.B16, [V9.B16], V11.B16; \
	VEOR V10.B16, V11.B16, V10.B16;   \
	VEOR V10.B16, sum.B16, sum.B16

// ACCUMULATE adds factors[R9] times the block to the four sums.
#define ACCUMULATE(factors, a, b, c, d) \
	MOVBU (factors)(R9), R10;      \
	ADD   R10<<5, R6, R10;         \
	VLD1  (R10), [V8.B16, V9.B16]; \
	VECTOR(V0, V4, a);             \
	VECTOR(V1, V5, b);             \
	VECTOR(V2, V6, c);             \
	VECTOR(V3, V7, d)

#define ZERO(a, b, c, d) VMOVI $0, a.B16; VMOVI $0, b.B16; VMOVI $0, c.B16; VMOVI $0, d.B16

#define STORE(to, a, b, c, d) ADD R7, to, R10; VST1 [a.B16, b.B16, c.B16, d.B16], (R10)

#define NEXTROW(label) ADD R3, R8; ADD $1, R9; CMP R4, R9; BLT label

#define NEXTBLOCK(label, end) \
	CMP  R5, R7;         \
	BGE  end;            \
	ADD  $64, R7;        \
	CMP  R5, R7;         \
	CSEL GT, R5, R7, R7; \
	B    label

// func combineNEON(dst, factors, src *byte, stride, rows, width int)
TEXT ·combineNEON(SB), NOSPLIT, $0-48
	MOVD dst+0(FP), R0
	MOVD factors+8(FP), R1
	MOVD src+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD rows+32(FP), R4
	MOVD width+40(FP), R5
	SETUP

block:
	ZERO(V16, V17, V18, V19)
	ADD  R7, R2, R8
	MOVD ZR, R9

row:
	SPLIT(R8)
	ACCUMULATE(R1, V16, V17, V18, V19)
	NEXTROW(row)
	STORE(R0, V16, V17, V18, V19)
	NEXTBLOCK(block, done)

done:
	RET

// func combineFourNEON(dst, factors *[4]*byte, src *byte, stride, rows, width int)
TEXT ·combineFourNEON(SB), NOSPLIT, $0-48
	MOVD dst+0(FP), R0
	MOVD factors+8(FP), R1
	MOVD src+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD rows+32(FP), R4
	MOVD width+40(FP), R5
	LDP  (R1), (R11, R12)
	LDP  16(R1), (R13, R14)
	LDP  (R0), (R19, R20)
	LDP  16(R0), (R21, R22)
	SETUP

block:
	ZERO(V16, V17, V18, V19)
	ZERO(V20, V21, V22, V23)
	ZERO(V24, V25, V26, V27)
	ZERO(V28, V29, V30, V31)
	ADD  R7, R2, R8
	MOVD ZR, R9

row:
	SPLIT(R8)
	ACCUMULATE(R11, V16, V17, V18, V19)
	ACCUMULATE(R12, V20, V21, V22, V23)
	ACCUMULATE(R13, V24, V25, V26, V27)
	ACCUMULATE(R14, V28, V29, V30, V31)
	NEXTROW(row)
	STORE(R19, V16, V17, V18, V19)
	STORE(R20, V20, V21, V22, V23)
	STORE(R21, V24, V25, V26, V27)
	STORE(R22, V28, V29, V30, V31)
	NEXTBLOCK(block, done)

done:
	RET

// func addOuterNEON(dst, factors, row *byte, stride, rows, width int)
// The width is a multiple of 64, so no column is added to twice.
TEXT ·addOuterNEON(SB), NOSPLIT, $0-48
	MOVD dst+0(FP), R0
	MOVD factors+8(FP), R1
	MOVD row+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD rows+32(FP), R4
	MOVD width+40(FP), R5
	SETUP

block:
	ADD  R7, R2, R8
	SPLIT(R8)
	ADD  R7, R0, R8
	MOVD ZR, R9

next:
	VLD1 (R8), [V16.B16, V17.B16, V18.B16, V19.B16]
	ACCUMULATE(R1, V16, V17, V18, V19)
	VST1 [V16.B16, V17.B16, V18.B16, V19.B16], (R8)
	NEXTROW(next)
	NEXTBLOCK(block, done)

done:
	RET
