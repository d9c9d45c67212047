// Serial inner loops, compiled once for each instruction set and chosen at run time.
//
// The headers in this folder use no inline function of the standard library or of Eigen: the linker
// could keep a copy compiled for AVX-512 and call it on a CPU that has none.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mtrsvd::kernels {

using Size = std::ptrdiff_t;

// C (m x l) += alpha * op(A) * B, with op(A) of size m x k. All are column-major.
template <class T>
struct Product {
  const T* a;
  Size lda;
  bool transposed;
  const double* b;
  Size ldb;
  double* c;
  Size ldc;
  Size m, l, k;
  double alpha;
};

// The scratch space that a product needs, aligned to 64 bytes.
constexpr Size kScratchBytes = 1 << 20;

// Columns [first, first + count) of a QR factorization. They become reflectors, with ones on the
// diagonal and zeros above it, and fill their columns of R and their block of T, which starts as
// zeros. Zeros follow each column of v, up to a multiple of kPanelRows.
constexpr Size kWidestPanel = 64, kPanelRows = 8;
struct Panel {
  double *v, *t, *r;
  Size ldv, ldt, ldr;
  Size rows, first, count;
};

// Rows [begin, end) of a CSR matrix times a row-major panel, whose width is 1, 2, 8 or 32.
// Plain: out[i - begin] = sum over j of a(i, j) * in[j].  Transposed: out[j] += a(i, j) * in[i -
// begin].
template <class T>
struct SparseProduct {
  const void* starts;
  const void* indices;
  bool long_indices;
  const T* values;
  bool transposed;
  Size begin, end, width;
  const double* in;
  double* out;
};

// A fold adds each pair of chunks of a matrix's columns, with random weights, into kFoldCopies runs
// of buckets. The two chunks share their runs, which halves the writes.
constexpr Size kFoldChunk = 128, kFoldPair = 2 * kFoldChunk;
constexpr Size kFoldCopies = 4;

// out (rows x buckets) += the fold of A (rows x n). Both are row-major, or both column-major.
template <class T>
struct Folding {
  const T* a;
  Size lda;
  bool row_major;
  Size rows, n;
  const std::int32_t* offsets;  // [pair][copy]: the first bucket
  const float* weights;         // [pair][copy][column in pair]
  T* out;
  Size ldo;
};

// Rows [begin, begin + length), whose teeth in a comb go up by one from `tooth`, cyclically.
struct Stretch {
  Size begin, length, tooth;
};

// Both products of a column-major A with combs, for some columns that share a tooth.
template <class T>
struct Combing {
  const T* a;
  Size lda;
  const Size* columns;
  Size count;
  const double* column_weights[2];
  double* across[2];  // gain the weighted sums of these columns
  const Stretch* stretches;
  Size stretch_count, teeth;
  const double* row_weights[2];
  double* along;  // column j gains the 2 * teeth weighted sums of the rows of A's column j
  Size ld_along;
};
// A comb's teeth are a multiple of the widest vector, and at most this many.
constexpr Size kMostTeeth = 96;

// kBundle rows of a sparse matrix, dense on the columns that any of them uses, times a row-major
// panel of width 32. It is as SparseProduct, but always adds to `out`. `columns` has kBundleLead
// more valid entries after its `count`.
constexpr Size kBundle = 6, kBundleLead = 64;
struct BundleProduct {
  const Size* columns;
  const double* values;  // [column][row]
  Size count;
  bool transposed;
  const double* in;
  double* out;
};

// out[i] = the sum over t of weights[t] * lines[t][i]. No line overlaps `out`.
struct LineSum {
  const double* const* lines;
  const double* weights;
  Size taps, length;
  double* out;
};

// An FFT's length has no prime factor above this.
constexpr Size kLargestRadix = 61;

// The tables of a DCT of one length. Complex numbers are pairs of doubles.
struct Cosine {
  Size length;
  Size padded;             // the FFT's length, which is `length` unless Bluestein's is needed
  const double* roots;     // exp(-2 pi i k / padded)
  const double* shifts;    // half the DCT's scale, times exp(-pi i k / (2 length))
  const double* chirp;     // exp(-pi i k^2 / length)
  const double* response;  // the FFT of the conjugate chirp, over `padded`
};

// A line of `length` cells within one period of an FFT. Each later position repeats the cell that
// `beyond` names, or is zero for -1. On the way back, those positions are added to their cells.
struct Extension {
  Size length;
  const Size* beyond;
};

// One axis of a convolution by FFTs. Its complex numbers are a vector of real parts, then one of
// imaginary parts, and all are aligned. The scratch space has 2 * (period + lanes) of them.
template <class T>
struct FourierAxis {
  Size period;
  const T* roots;  // exp(-2 pi i k / period)
  Extension from, to;
  bool forward, backward;
  T* scratch;
};

// Twice as many real rows as lanes, in a tile whose `pitch` is a multiple of the lanes. Each row's
// half spectrum starts at its entry of `spectra`, and goes on a vector at a time, `stride` apart.
template <class T>
struct FourierRows {
  T* tile;
  Size pitch;
  T* const* spectra;
  Size stride;
};

// A line of complex vectors, `stride` apart. If it goes both ways, it is multiplied in between by
// `gain` times the `response`, or times its conjugate.
template <class T>
struct FourierLine {
  T* data;
  Size stride;
  const T* response;
  T gain;
  bool conjugate;
};

// Running sums, each read between its entries at offset + slope * t. Those places are held between
// zero and `last`, and place v then stands for entry v / (1 - bend v). A table has kRampMargin more
// entries after its last.
constexpr Size kRamps = 24, kRampMargin = 16;
struct Ramps {
  Size count;
  const double* table[kRamps];
  double offset[kRamps], slope[kRamps], weight[kRamps], last[kRamps], bend[kRamps];
};

// out[i] += the weighted sum of the ramps at t[i], which rises. The length is a multiple of
// kRampLanes.
constexpr Size kRampLanes = 16;
struct RampSum {
  const Ramps* ramps;
  bool bent;
  const double* t;
  Size length;
  double* out;
};

// Rows that each span a few columns, in order of their first. Any of the lists may be null: row i
// then starts at column i, is row i of the data, and has the weight 1.
struct BandRows {
  Size count, width, stride;
  const Size *first, *order;
  const double *values, *weights;
  double scale;
};

// Banded least squares. The first block has the data, and the others have zeros and the weight
// lam^2. A factorization gives `out` the rows of the factor, and x the rotated data. A sweep has a
// lam^2 for each of kBandLanes. It gives `out` the least objectives, and x the sums over the pivots
// of (high - low) / (high + low), where each lane of the first half is paired with one of the last.
// Whole solves take kSolveLanes columns, which are that many `sides` if they share one lam.
constexpr int kWidestBand = 32, kMostSides = 16, kMostBlocks = 8, kBandLanes = 8;
constexpr int kSolveLanes = 16;
struct Banding {
  const BandRows* blocks;
  Size count, columns, width;
  const double* squares;
  const double *b = nullptr, *units = nullptr;  // each side of the data is multiplied by its unit
  Size ldb = 0, sides = 1;
  double *out = nullptr, *x = nullptr;
};

// In a list of numbers: characters that cannot follow the one before them, the starts of words,
// line feeds, and decimal points.
struct Tally {
  std::int64_t foreign, words, lines, points;
};

template <class T>
struct Routines {
  void (*product)(const Product<T>&, void* scratch);
  void (*sparse_product)(const SparseProduct<T>&);
  void (*fold)(const Folding<T>&);
  void (*comb)(const Combing<T>&);
  Size fold_height;  // the rows of a column-major matrix that are best folded at once
  void (*fourier_rows)(const FourierAxis<T>&, const FourierRows<T>&);
  void (*fourier_line)(const FourierAxis<T>&, const FourierLine<T>&);
  Size lanes;
};

struct Table {
  const char* name;
  // From about this width on, BLAS's packing of A is spread over enough arithmetic to win.
  Size blas_width;
  Routines<double> f64;
  Routines<float> f32;
  // Transforms each row of a column-major tile (lines x length), where `lines` is a multiple of
  // cosine_lines. The scratch space has 2 * padded * cosine_lines doubles, aligned to 64 bytes.
  void (*cosine)(const Cosine&, bool inverse, double* tile, Size lines, void* scratch);
  Size cosine_lines;
  void (*householder)(const Panel&);
  void (*bundle_product)(const BundleProduct&);
  void (*sum_lines)(const LineSum&);
  void (*sum_ramps)(const RampSum&);
  void (*band_factor)(const Banding&);
  void (*band_sweep)(const Banding&);
  void (*band_solve)(const Banding&);
  // `before` is text - 1. A compiler that sees this does not vectorize the loop.
  Tally (*scan)(const std::uint8_t* before, const std::uint8_t* text, Size size);
};

extern const Table portable, avx2, avx512;

}  // namespace mtrsvd::kernels
