// The same four jobs on Intel ISA-L. Each loops in C, so that no cgo call is timed.
#include "isal.h"

#include <isa-l.h>
#include <stdlib.h>
#include <string.h>

enum { TABLE = 32, MOST = 256 };

// ec_init_tables would work these out again for every packet.
static unsigned char tables[256][TABLE];
static unsigned char chosen[MOST * MOST * TABLE] __attribute__((aligned(64)));
static void (*encode)(int, int, int, unsigned char *, unsigned char **, unsigned char **);
static void (*multiply_add)(int, int, int, unsigned char *, unsigned char *, unsigned char *);
static unsigned long long state = 1;

void isal_choose(int avx2) {
	for (int factor = 0; factor < 256; factor++)
		gf_vect_mul_init(factor, tables[factor]);
	encode = avx2 ? ec_encode_data_avx2 : ec_encode_data;
	multiply_add = avx2 ? gf_vect_mad_avx2 : gf_vect_mad;
}

static void point(unsigned char **rows, unsigned char *block, int count, int stride) {
	for (int i = 0; i < count; i++)
		rows[i] = block + i * stride;
}

void isal_combine(unsigned char *from, unsigned char *to, int sources, int sums, int width, int stride, int times) {
	unsigned char *in[MOST], *out[MOST];
	point(in, from, sources, stride);
	point(out, to, sums, stride);
	while (times--) {
		for (int i = 0; i < sources * sums; i++) {
			if (i % 8 == 0)
				state = state * 6364136223846793005ULL + 1442695040888963407ULL;
			memcpy(chosen + i * TABLE, tables[state >> i % 8 * 8 & 255], TABLE);
		}
		encode(width, sources, sums, chosen, in, out);
	}
}

// insert reduces a packet by the rows so far, and them by it. Its coefficients follow its payload.
static int insert(unsigned char **by_pivot, unsigned char *row, unsigned char *spare, int payloads, int size, int stride) {
	for (int i = 0; i < payloads; i++)
		if (by_pivot[i] && spare[size + i])
			multiply_add(stride, 1, 0, tables[spare[size + i]], by_pivot[i], spare);
	int pivot = 0;
	while (pivot < payloads && !spare[size + pivot])
		pivot++;
	if (pivot == payloads)
		return 0;
	encode(stride, 1, 1, tables[gf_inv(spare[size + pivot])], &spare, &row);
	for (int i = 0; i < payloads; i++)
		if (by_pivot[i] && by_pivot[i][size + pivot])
			multiply_add(stride, 1, 0, tables[by_pivot[i][size + pivot]], row, by_pivot[i]);
	by_pivot[pivot] = row;
	return 1;
}

unsigned char *isal_decode(unsigned char *packets, int count, unsigned char *rows, int payloads, int size, int stride, int times) {
	unsigned char *by_pivot[MOST], *spare = rows + payloads * stride;
	while (times--) {
		memset(by_pivot, 0, sizeof by_pivot);
		for (int i = 0, rank = 0; i < count && rank < payloads; i++) {
			memcpy(spare, packets + i * stride, stride);
			rank += insert(by_pivot, rows + rank * stride, spare, payloads, size, stride);
		}
	}
	return by_pivot[0];
}
