#include "linalg/elimination.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/ordering.hpp"
#include "support/threads.hpp"

namespace mtrsvd {
namespace {

// A front takes in the next unknown if it is still this narrow, or stores this share of zeros.
constexpr Index kNarrowFront = 16;
constexpr double kZeroShare = 0.06;
// A branch has at most this share of the work, unless that is too little to hand to a thread.
constexpr double kBranchShare = 1.0 / 8, kLeastBranch = 2e6;

double flops_of(const Front& front) {
  const double k = front.width, b = front.below.size();
  return k * (k * k + 2 * k * b + b * b) + 20 * (k + b) * (k + b);
}

Sparse pattern_of(const std::vector<Sparse>& terms) {
  Sparse pattern(terms[0].cols);
  std::vector<std::int32_t> row, merged;
  for (Index i = 0; i < pattern.cols; ++i) {
    row.assign(1, static_cast<std::int32_t>(i));
    for (const Sparse& M : terms) {
      merged.clear();
      std::set_union(row.begin(), row.end(), M.indices.begin() + M.starts[i],
                     M.indices.begin() + M.starts[i + 1], std::back_inserter(merged));
      row.swap(merged);
    }
    for (const Index column : row) pattern.add(column, 1);
    pattern.end_row();
  }
  return pattern;
}

}  // namespace

std::shared_ptr<const Elimination> Elimination::of(const std::vector<Sparse>& terms,
                                                   const Shape& grid, const Selected& cells,
                                                   const FillLimits& limits) {
  const auto found = std::make_shared<Elimination>();
  const Sparse pattern = pattern_of(terms);
  found->order = fill_reducing_order(pattern, grid, cells);
  found->permute(terms, pattern);
  if (!found->find_fronts(limits)) return nullptr;
  found->link_fronts(), found->share_out();
  return found;
}

void Elimination::permute(const std::vector<Sparse>& terms, const Sparse& pattern) {
  std::vector<std::int32_t> rank(size());
  for (Index j = 0; j < size(); ++j) rank[order[j]] = static_cast<std::int32_t>(j);
  Selected entry(size());
  values.setZero((pattern.entries() + size()) / 2, std::ssize(terms));
  starts = {0};
  for (Index j = 0; j < size(); ++j) {
    const auto later = [&](const Sparse& M, auto use) {
      for (Index e = M.starts[order[j]]; e < M.starts[order[j] + 1]; ++e) {
        if (rank[M.indices[e]] >= j) use(rank[M.indices[e]], M.values[e]);
      }
    };
    rows.push_back(static_cast<std::int32_t>(j)), entry[j] = starts.back();
    later(pattern, [&](std::int32_t i, double) {
      if (i > j) entry[i] = std::ssize(rows), rows.push_back(i);
    });
    starts.push_back(std::ssize(rows));
    if (starts.back() > values.rows()) {  // where a zero has no mirror image
      values.conservativeResizeLike(Block::Zero(pattern.entries(), values.cols()));
    }
    for (Index t = 0; t < values.cols(); ++t) {
      later(terms[t], [&](Index i, double value) { values(entry[i], t) = value; });
    }
  }
  values.conservativeResize(starts.back(), Eigen::NoChange);
}

bool Elimination::find_fronts(const FillLimits& limits) {
  // The latest front that each unknown has been in, and the fronts whose next unknown it is.
  Selected seen(size(), -1);
  std::vector<Selected> waiting(size());
  std::vector<std::int32_t> fresh;
  double zeros = 0, tallest = 0;
  const auto close = [&] {
    Front& front = fronts.back();
    std::erase_if(front.below, [&](Index i) { return i < front.first + front.width; });
    std::ranges::sort(front.below);
    if (!front.below.empty()) waiting[front.below[0]].push_back(std::ssize(fronts) - 1);
    front.offset = stored, stored += front.height() * front.width, flops += flops_of(front);
    tallest = std::max<double>(tallest, front.height());
    return flops <= limits.flops && 8 * (stored + 4 * tallest * tallest) <= limits.bytes;
  };
  // Lists what unknown j would add to the last front.
  const auto gather = [&](Index j) {
    fresh.clear();
    const auto add = [&](std::int32_t i) {
      if (std::exchange(seen[i], std::ssize(fronts)) != std::ssize(fronts)) fresh.push_back(i);
    };
    std::for_each(rows.begin() + starts[j], rows.begin() + starts[j + 1], add);
    for (const Index child : waiting[j]) std::ranges::for_each(fronts[child].below, add);
  };
  for (Index j = 0; j < size(); ++j) {
    bool joins = seen[j] == std::ssize(fronts);
    if (joins) {
      gather(j);
      const Front& front = fronts.back();
      zeros += front.width * std::ssize(fresh);
      joins = front.width < kNarrowFront || zeros < kZeroShare * front.width * front.below.size();
    }
    if (!joins) {
      if (j && !close()) return false;
      fronts.push_back({j}), gather(j), zeros = 0;
    }
    Front& front = fronts.back();
    ++front.width, front.below.insert(front.below.end(), fresh.begin(), fresh.end());
    front.children.insert(front.children.end(), waiting[j].begin(), waiting[j].end());
  }
  return close();
}

void Elimination::link_fronts() {
  std::vector<std::int32_t> place(size());
  places.resize(rows.size());
  for (Front& front : fronts) {
    std::iota(&place[front.first], &place[front.first] + front.width, 0);
    for (Index i = front.width; const Index row : front.below) place[row] = static_cast<int>(i++);
    for (const Index child : front.children) {
      for (const Index row : fronts[child].below) fronts[child].in_parent.push_back(place[row]);
    }
    for (Index e = starts[front.first]; e < starts[front.first + front.width]; ++e) {
      places[e] = place[rows[e]];
    }
  }
}

void Elimination::share_out() {
  const Index count = std::ssize(fronts);
  Values work(count);
  for (Index f = 0; f < count; ++f) {
    work[f] = flops_of(fronts[f]);
    for (const Index child : fronts[f].children) work[f] += work[child];
  }
  Selected branch(count, -1);
  for (Index f = count - 1; f >= 0; --f) {
    if (branch[f] < 0 && work[f] <= std::max(kBranchShare * flops, kLeastBranch)) {
      branch[f] = std::ssize(branches_), branches_.emplace_back();
    }
    (branch[f] < 0 ? trunk_ : branches_[branch[f]]).push_back(f);
    for (const Index child : fronts[f].children) branch[child] = branch[f];
  }
  std::ranges::stable_sort(branches_, std::greater(), [&](auto& own) { return work[own[0]]; });
}

void Elimination::upwards(const std::function<void(Index)>& visit) const {
  const auto run = [&](const Selected& some) {
    for (auto f = some.rbegin(); f != some.rend(); ++f) check_interrupt(), visit(*f);
  };
  parallel_for(std::ssize(branches_), [&](Index i) { run(branches_[i]); });
  run(trunk_);
}

void Elimination::downwards(const std::function<void(Index)>& visit) const {
  const auto run = [&](const Selected& some) {
    for (const Index f : some) check_interrupt(), visit(f);
  };
  run(trunk_);
  parallel_for(std::ssize(branches_), [&](Index i) { run(branches_[i]); });
}

}  // namespace mtrsvd
