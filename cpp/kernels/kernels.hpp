// Serial inner loops, compiled once for each instruction set and chosen at run time.
//
// The headers in this folder use no function of the standard library or of Eigen: the linker could
// keep a copy compiled for AVX-512 and call it on a CPU that has none.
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

// Rows [begin, end) of a CSR matrix times a row-major panel, whose width is 1, 8 or 32.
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

template <class T>
struct Routines {
  void (*product)(const Product<T>&, void* scratch);
  void (*sparse_product)(const SparseProduct<T>&);
  void (*fold)(const Folding<T>&);
  Size fold_height;  // the rows of a column-major matrix that are best folded at once
};

struct Table {
  const char* name;
  // From about this width on, BLAS's packing of A is spread over enough arithmetic to win.
  Size blas_width;
  Routines<double> f64;
  Routines<float> f32;
};

extern const Table portable, avx2, avx512;

}  // namespace mtrsvd::kernels
