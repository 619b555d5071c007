void isal_choose(int avx2);
void isal_combine(unsigned char *from, unsigned char *to, int sources, int sums, int width, int stride, int times);
// Returns the first payload.
unsigned char *isal_decode(unsigned char *packets, int count, unsigned char *rows, int payloads, int size, int stride, int times);
