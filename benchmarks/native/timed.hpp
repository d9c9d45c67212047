// A's operator with a stopwatch on it.
#pragma once

#include <chrono>
#include <mutex>

#include "operators/operator.hpp"

namespace mtrsvd::bench {

template <class Task>
double seconds_of(Task task) {
  const auto start = std::chrono::steady_clock::now();
  task();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Operations are counted as in a textbook. A fold does far fewer, so its rate can exceed the peak.
struct Work {
  const char* name;
  double seconds = 0, flops = 0;
};

class Timed final : public Operator {
 public:
  explicit Timed(const Operator& A) : Operator(A.rows, A.cols, A.traits), A_(A) {}

  void apply(Op op, BlockView X, View<double> Y) const override {
    book(products, X.cols(), [&] { A_.apply(op, X, Y); });
  }
  void gram(const double* weights, BlockView X, View<double> AX, View<double> Y) const override {
    book(products, 2 * X.cols(), [&] { A_.gram(weights, X, AX, Y); });
  }
  void gram_matrix(View<double> G) const override {
    book(products, cols / 2, [&] { A_.gram_matrix(G); });
  }
  bool apply_fold(Op op, const Fold& fold, View<double> Y) const override {
    bool done = false;
    if (traits.dense) book(folds, Y.cols(), [&] { done = A_.apply_fold(op, fold, Y); });
    return done;
  }
  std::unique_ptr<Combed> combed(const Comb& psi, const Comb& omega) const override {
    std::unique_ptr<Combed> sums;
    book(combs, 4, [&] { sums = A_.combed(psi, omega); });
    return sums;
  }

  Block to_dense() const override { return A_.to_dense(); }
  std::optional<Sparse> short_rows() const override { return A_.short_rows(); }
  bool has_eigenbasis(bool cosine) const override { return A_.has_eigenbasis(cosine); }
  Eigenbasis eigenbasis() const override { return A_.eigenbasis(); }
  std::vector<Values> responses() const override { return A_.responses(); }

  mutable Work combs{"both combs"}, folds{"A Omega"}, products{"products with A"};

 private:
  WeightedBand make_band() const override { return A_.band(); }

  template <class Task>
  void book(Work& work, Index vectors, Task task) const {
    const double seconds = seconds_of(task);
    const std::lock_guard lock(mutex_);
    work.seconds += seconds, work.flops += 2 * traits.cost * vectors;
  }

  const Operator& A_;
  mutable std::mutex mutex_;
};

}  // namespace mtrsvd::bench
