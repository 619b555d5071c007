//go:build !purego

#include "textflag.h"

// The combining kernels take 256 columns at a time through every row, so the
// sums never leave the registers. K1 to K4 mask off what lies past the width.

// MASK selects the bytes of the vector at offset that are among the CX left.
#define MASK(offset, mask) \
	XORL    DX, DX;      \
	MOVQ    CX, AX;      \
	SUBQ    $offset, AX; \
	CMOVQLT DX, AX;      \
	MOVL    $64, DX;     \
	CMPQ    AX, DX;      \
	CMOVQGT DX, AX;      \
	MOVQ    $-1, DX;     \
	BZHIQ   AX, DX, DX;  \
	KMOVQ   DX, mask

#define MASKS MASK(0, K1); MASK(64, K2); MASK(128, K3); MASK(192, K4)

#define ZERO(a, b, c, d) VPXORQ a, a, a; VPXORQ b, b, b; VPXORQ c, c, c; VPXORQ d, d, d

#define LOAD(from) \
	VMOVDQU8.Z (from), K1, Z0;    \
	VMOVDQU8.Z 64(from), K2, Z1;  \
	VMOVDQU8.Z 128(from), K3, Z2; \
	VMOVDQU8.Z 192(from), K4, Z3

#define STORE(to, a, b, c, d) \
	VMOVDQU8 a, K1, (to);    \
	VMOVDQU8 b, K2, 64(to);  \
	VMOVDQU8 c, K3, 128(to); \
	VMOVDQU8 d, K4, 192(to)

// ACCUMULATE adds factors[BX] times Z0 to Z3 to the four sums.
#define ACCUMULATE(factors, a, b, c, d) \
	MOVBLZX        (factors)(BX*1), AX; \
	VPBROADCASTQ   (R8)(AX*8), Z4;      \
	VGF2P8AFFINEQB $0, Z4, Z0, Z5;      \
	VGF2P8AFFINEQB $0, Z4, Z1, Z6;      \
	VGF2P8AFFINEQB $0, Z4, Z2, Z7;      \
	VGF2P8AFFINEQB $0, Z4, Z3, Z8;      \
	VPXORQ         Z5, a, a;            \
	VPXORQ         Z6, b, b;            \
	VPXORQ         Z7, c, c;            \
	VPXORQ         Z8, d, d

// func combineGFNI(dst, factors, src *byte, stride, rows, width int)
TEXT ·combineGFNI(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ factors+8(FP), R10
	MOVQ src+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ rows+32(FP), R11
	MOVQ width+40(FP), CX
	LEAQ ·affine(SB), R8

block:
	MASKS
	ZERO(Z16, Z17, Z18, Z19)
	MOVQ SI, DX
	XORL BX, BX

row:
	LOAD(DX)
	ACCUMULATE(R10, Z16, Z17, Z18, Z19)
	ADDQ R9, DX
	INCQ BX
	CMPQ BX, R11
	JLT  row

	STORE(DI, Z16, Z17, Z18, Z19)
	ADDQ $256, SI
	ADDQ $256, DI
	SUBQ $256, CX
	JGT  block
	VZEROUPPER
	RET

#define STOREAT(index, a, b, c, d) \
	MOVQ (8*index)(DX), AX; \
	ADDQ DI, AX;            \
	STORE(AX, a, b, c, d)

// func combineFourGFNI(dst, factors *[4]*byte, src *byte, stride, rows, width int)
TEXT ·combineFourGFNI(SB), NOSPLIT, $0-48
	MOVQ factors+8(FP), AX
	MOVQ (AX), R10
	MOVQ 8(AX), R11
	MOVQ 16(AX), R12
	MOVQ 24(AX), R13
	MOVQ src+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ width+40(FP), CX
	LEAQ ·affine(SB), R8
	XORL DI, DI

block:
	MASKS
	ZERO(Z16, Z17, Z18, Z19)
	ZERO(Z20, Z21, Z22, Z23)
	ZERO(Z24, Z25, Z26, Z27)
	ZERO(Z28, Z29, Z30, Z31)
	LEAQ (SI)(DI*1), DX
	XORL BX, BX

row:
	LOAD(DX)
	ACCUMULATE(R10, Z16, Z17, Z18, Z19)
	ACCUMULATE(R11, Z20, Z21, Z22, Z23)
	ACCUMULATE(R12, Z24, Z25, Z26, Z27)
	ACCUMULATE(R13, Z28, Z29, Z30, Z31)
	ADDQ R9, DX
	INCQ BX
	CMPQ BX, rows+32(FP)
	JLT  row

	MOVQ dst+0(FP), DX
	STOREAT(0, Z16, Z17, Z18, Z19)
	STOREAT(1, Z20, Z21, Z22, Z23)
	STOREAT(2, Z24, Z25, Z26, Z27)
	STOREAT(3, Z28, Z29, Z30, Z31)
	ADDQ $256, DI
	SUBQ $256, CX
	JGT  block
	VZEROUPPER
	RET

// func addOuterGFNI(dst, factors, row *byte, stride, rows, width int)
// The width is a multiple of 64.
TEXT ·addOuterGFNI(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ factors+8(FP), R10
	MOVQ row+16(FP), SI
	MOVQ stride+24(FP), R9
	MOVQ rows+32(FP), R11
	MOVQ width+40(FP), CX
	LEAQ ·affine(SB), R8

block:
	VMOVDQU64 (SI), Z0
	MOVQ      DI, DX
	XORL      BX, BX

next:
	MOVBLZX        (R10)(BX*1), AX
	VPBROADCASTQ   (R8)(AX*8), Z1
	VGF2P8AFFINEQB $0, Z1, Z0, Z1
	VPXORQ         (DX), Z1, Z1
	VMOVDQU64      Z1, (DX)
	ADDQ           R9, DX
	INCQ           BX
	CMPQ           BX, R11
	JLT            next

	ADDQ $64, SI
	ADDQ $64, DI
	SUBQ $64, CX
	JGT  block
	VZEROUPPER
	RET
