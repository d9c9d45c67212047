// A value that is worked out when it is first wanted, by whichever thread wants it.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

namespace mtrsvd {

template <class T>
class Lazy {
 public:
  template <class Make>
  const T& get(Make make) const {
    if (!ready_) {
      const std::lock_guard lock(mutex_);
      if (!ready_) value_.emplace(make()), ready_ = true;
    }
    return *value_;
  }

 private:
  mutable std::atomic<bool> ready_{false};
  mutable std::mutex mutex_;
  mutable std::optional<T> value_;
};

// The latest such value, which is kept while the same key is asked for.
template <class Key, class T>
class Latest {
 public:
  template <class Make>
  std::shared_ptr<const T> get(const Key& key, Make make) const {
    const std::lock_guard lock(mutex_);
    if (!value_ || !(key == key_)) value_ = nullptr, value_ = make(), key_ = key;
    return value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable Key key_{};
  mutable std::shared_ptr<const T> value_;
};

}  // namespace mtrsvd
