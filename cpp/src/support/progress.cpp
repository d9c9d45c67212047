#include "support/progress.hpp"

#include <utility>

namespace mtrsvd {
namespace {

thread_local Watcher* watcher = nullptr;

}  // namespace

Stage::Stage(std::string name, double total)
    : label(std::move(name)), size(total), outer_(watcher ? watcher->last_ : nullptr) {
  if (!watcher) return;
  if (!outer_) watcher->show_(*this), watcher->first_ = this;
  watcher->last_ = this;
}

Stage::~Stage() {
  if (!watcher) return;
  watcher->last_ = outer_;
  if (!outer_) watcher->first_ = nullptr;
}

void advance(double amount) {
  if (watcher && watcher->last_) watcher->last_->done += amount;
}

Watcher::Watcher(std::function<void(const Stage&)> show)
    : show_(std::move(show)), outer_(std::exchange(watcher, show_ ? this : nullptr)) {}

Watcher::~Watcher() { watcher = outer_; }

void Watcher::report() {
  if (watcher && watcher->first_) watcher->show_(*watcher->first_);
}

}  // namespace mtrsvd
