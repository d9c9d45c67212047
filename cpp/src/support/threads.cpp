#include "support/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#endif
#ifdef __linux__
#include <sched.h>
#endif

namespace mtrsvd {
namespace {

using Clock = std::chrono::steady_clock;
// Waking a sleeping thread costs as much as a small product, so threads spin across short gaps.
constexpr auto kSpin = std::chrono::microseconds(500);
constexpr auto kPoll = std::chrono::milliseconds(50);

struct Cancelled {};

struct Job {
  const std::function<void(std::ptrdiff_t)>& task;
  std::ptrdiff_t count;
  std::atomic<std::ptrdiff_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr error{};

  void fail() {
    if (!failed.exchange(true)) error = std::current_exception();
  }
};

std::atomic<int> chosen_count{0}, cpu_quota{1024};
std::atomic<void (*)()> interrupt_hook{nullptr};
thread_local Job* current_job = nullptr;
thread_local bool is_worker = false;

void work_on(Job& job) {
  current_job = &job;
  try {
    for (std::ptrdiff_t i = job.next++; i < job.count; i = job.next++) {
      check_interrupt();
      job.task(i);
    }
  } catch (...) {
    job.fail();
  }
  current_job = nullptr;
}

template <class Condition>
bool spin_until(Condition done) {
  const auto deadline = Clock::now() + kSpin;
  while (!done()) {
    if (Clock::now() > deadline) return false;
    std::this_thread::yield();
  }
  return true;
}

class Pool {
 public:
  bool try_run(Job& job, int helpers) {
    if (taken_.exchange(true)) return false;
    hire(helpers);
    {
      std::lock_guard lock(mutex_);
      job_ = &job;
      seats_ = helpers;
      ++generation_;
    }
    wake_.notify_all();
    work_on(job);
    {
      std::lock_guard lock(mutex_);
      seats_ = 0;
    }
    wait_for_helpers(job);
    taken_ = false;
    return true;
  }

 private:
  void hire(int helpers) {
    try {
      for (; workers_ < helpers; ++workers_) std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {
      // The system allows no more threads: those there are share the work.
    }
  }

  void wait_for_helpers(Job& job) {
    const auto idle = [this] { return busy_ == 0; };
    if (spin_until(idle)) return;
    while (true) {
      {
        std::unique_lock lock(mutex_);
        if (done_.wait_for(lock, kPoll, idle)) return;
      }
      try {
        check_interrupt();
      } catch (...) {
        job.fail();
      }
    }
  }

  [[noreturn]] void serve() {
    is_worker = true;
    for (unsigned seen = 0;;) {
      const auto posted = [&] { return generation_ != seen; };
      spin_until(posted);
      std::unique_lock lock(mutex_);
      wake_.wait(lock, posted);
      seen = generation_;
      if (seats_ == 0) continue;
      --seats_;
      ++busy_;
      Job& job = *job_;
      lock.unlock();
      work_on(job);
      lock.lock();
      if (--busy_ == 0) done_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable wake_, done_;
  std::atomic<bool> taken_{false};
  std::atomic<unsigned> generation_{0};
  std::atomic<int> busy_{0};
  Job* job_ = nullptr;
  int seats_ = 0;
  int workers_ = 0;
};

// Never destroyed, since its threads outlive main. A forked child has none of those threads and
// may inherit a held lock, so it gets a new pool.
Pool* pool = [] {
#ifndef _WIN32
  pthread_atfork(nullptr, nullptr, [] { pool = new Pool; });
#endif
  return new Pool;
}();

const int environment_count = [] {
  for (const char* name :
       {"MTRSVD_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"}) {
    const char* text = std::getenv(name);
    const long count = text ? std::strtol(text, nullptr, 10) : 0;
    if (count > 0) return static_cast<int>(std::min(count, 1024L));
  }
  return 0;
}();

int available_cpus() {
#ifdef __linux__
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof set, &set) == 0) return CPU_COUNT(&set);
#endif
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

}  // namespace

int thread_count() {
  if (const int count = chosen_count) return count;
  const int cpus = std::min<int>(available_cpus(), cpu_quota);
  return environment_count ? std::min(environment_count, cpus) : cpus;
}

void set_thread_count(int count) { chosen_count = count; }

void set_cpu_quota(int cpus) { cpu_quota = std::max(cpus, 1); }

bool inside_task() { return current_job != nullptr; }

void set_interrupt_hook(void (*hook)()) { interrupt_hook = hook; }

void check_interrupt() {
  if (current_job && current_job->failed) throw Cancelled{};
  if (is_worker) return;
  thread_local auto last = Clock::now();
  if (Clock::now() - last < kPoll) return;
  if (auto hook = interrupt_hook.load()) hook();
  last = Clock::now();
}

void parallel_for(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) {
  if (count <= 1 || inside_task()) {
    for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
    return;
  }
  Job job{task, count};
  const int helpers = static_cast<int>(std::min<std::ptrdiff_t>(thread_count(), count)) - 1;
  if (helpers == 0 || !pool->try_run(job, helpers)) work_on(job);
  if (job.error) std::rethrow_exception(job.error);
}

void for_each(std::ptrdiff_t count, bool side_by_side,
              const std::function<void(std::ptrdiff_t)>& task) {
  if (side_by_side) return parallel_for(count, task);
  for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
}

void parallel_ranges(std::ptrdiff_t total, std::ptrdiff_t step,
                     const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task) {
  step = std::max<std::ptrdiff_t>(step, 1);
  parallel_for((total + step - 1) / step,
               [&](std::ptrdiff_t i) { task(i * step, std::min(step, total - i * step)); });
}

}  // namespace mtrsvd
