#include "linalg/comb.hpp"

#include <cmath>

#include "linalg/blocks.hpp"
#include "linalg/dispatch.hpp"
#include "linalg/random.hpp"
#include "support/memory.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

constexpr Index kRounds = 4;

void require_valid(const Comb& comb, Index length) {
  require(comb.teeth > 0 && comb.teeth % 8 == 0 && comb.teeth <= kernels::kMostTeeth &&
              comb.tooth.size() == length && comb.weights.rows() == length &&
              comb.weights.cols() == 2 &&
              (comb.tooth.array() >= 0 && comb.tooth.array() < comb.teeth).all(),
          "a comb does not fit its matrix");
}

std::vector<kernels::Stretch> stretches_of(const Comb& comb) {
  std::vector<kernels::Stretch> found;
  for (Index i = 0; i < comb.tooth.size(); ++i) {
    if (i && found.back().length < kRounds * comb.teeth &&
        (comb.tooth[i] == comb.tooth[i - 1] + 1 ||
         comb.tooth[i] + comb.teeth == comb.tooth[i - 1] + 1)) {
      ++found.back().length;
    } else {
      found.push_back({i, 1, comb.tooth[i]});
    }
  }
  return found;
}

}  // namespace

Comb random_comb(Index length, Index teeth, std::uint64_t seed) {
  Comb comb{teeth, Indices(length), Matrix<double>(length, 2)};
  Random random(seed, teeth);
  for (Index begin = 0; begin < length; begin += kRounds * teeth) {
    Index tooth = random.bits() % teeth;
    for (Index i = begin; i < std::min(begin + kRounds * teeth, length); ++i) {
      comb.tooth[i] = tooth;
      tooth = tooth + 1 < teeth ? tooth + 1 : 0;
      // Rows that meet in a tooth a round apart are orthogonal, so they never interfere.
      Eigen::Vector2d w(random.normal(), 0);
      if ((i - begin) / teeth % 2) {
        w = std::copysign(1.0, w[0]) *
            Eigen::Vector2d(-comb.weights(i - teeth, 1), comb.weights(i - teeth, 0));
      } else {
        w[1] = random.normal();
        w.normalize();
      }
      comb.weights.row(i) = w;
    }
  }
  return comb;
}

template <class S>
void add_combed(ConstView<S> M, const Comb& left, const Comb& right, View<double> across,
                View<double> along) {
  require_valid(left, M.rows());
  require_valid(right, M.cols());
  require(across.rows() == M.rows() && across.cols() == 2 * right.teeth &&
              along.rows() == 2 * left.teeth && along.cols() == M.cols(),
          "the shapes in a product do not match");
  if (M.size() == 0) return;
  const auto stretches = stretches_of(left);
  std::vector<std::vector<kernels::Size>> groups(right.teeth);
  for (Index j = 0; j < M.cols(); ++j) groups[right.tooth[j]].push_back(j);
  parallel_for(right.teeth, [&](Index t) {
    for (Index first = 0, count = std::ssize(groups[t]); first < count; first += 64) {
      check_interrupt();
      routines<S>().comb({M.data(),
                          M.outerStride(),
                          &groups[t][first],
                          std::min<Index>(64, count - first),
                          {right.weights.col(0).data(), right.weights.col(1).data()},
                          {across.col(t).data(), across.col(right.teeth + t).data()},
                          stretches.data(),
                          std::ssize(stretches),
                          left.teeth,
                          {left.weights.col(0).data(), left.weights.col(1).data()},
                          along.data(),
                          along.outerStride()});
    }
  });
}

Block Comb::transposed_times(BlockView X) const {
  Block sums = Block::Zero(2 * teeth, X.cols());
  for (Index j = 0; j < X.cols(); ++j) {
    for (Index i = 0; i < X.rows(); ++i) {
      sums(tooth[i], j) += weights(i, 0) * X(i, j);
      sums(teeth + tooth[i], j) += weights(i, 1) * X(i, j);
    }
  }
  return sums;
}

// One allocation, which the allocator can hand to the next solve.
Combed::Combed(const Comb& psi, const Comb& omega, bool by_rows) : transposed(by_rows) {
  const Comb &left = by_rows ? omega : psi, &right = by_rows ? psi : omega;
  across_ = {left.tooth.size(), 2 * right.teeth}, along_ = {2 * left.teeth, right.tooth.size()};
  space_ = work_space<double>((across_[0] * across_[1] + along_[0] * along_[1]) / 16, 16);
}

void Combed::set_zero() { clear<double>(space_); }

void Combed::weigh_rows(const Values& weights) {
  if (transposed) {
    along().array().rowwise() *= weights.transpose();
  } else {
    across().array().colwise() *= weights;
  }
}

template void add_combed<double>(ConstView<double>, const Comb&, const Comb&, View<double>,
                                 View<double>);
template void add_combed<float>(ConstView<float>, const Comb&, const Comb&, View<double>,
                                View<double>);

}  // namespace mtrsvd
