// The stages of long work, for a host program's progress bar.
#pragma once

#include <atomic>
#include <functional>
#include <string>

namespace mtrsvd {

// Lasts for a scope. Work counts towards the innermost stage, and the outermost one is shown.
class Stage {
 public:
  // A `total` of zero is unknown.
  explicit Stage(std::string name, double total = 0);
  Stage(const Stage&) = delete;
  ~Stage();

  const std::string label;
  const double size;
  std::atomic<double> done{0};

 private:
  Stage* outer_;
};

// Counts work towards this thread's stage, if it has one.
void advance(double amount);

// While one lasts, `show` is told of this thread's stages that begin, and of each `report`.
class Watcher {
 public:
  explicit Watcher(std::function<void(const Stage&)> show);
  Watcher(const Watcher&) = delete;
  ~Watcher();

  static void report();

 private:
  friend Stage;
  friend void advance(double);
  std::function<void(const Stage&)> show_;
  Watcher* outer_;
  Stage *first_ = nullptr, *last_ = nullptr;
};

}  // namespace mtrsvd
