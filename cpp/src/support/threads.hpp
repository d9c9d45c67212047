// The core's thread pool, and cancellation of long work.
#pragma once

#include <cstddef>
#include <functional>

namespace mtrsvd {

// The count that was set, else the environment's, else the number of CPUs in the affinity mask.
int thread_count();
// Zero restores the default.
void set_thread_count(int count);
// Caps the default, for a process that may use less than the CPUs that it sees.
void set_cpu_quota(int cpus);

// Runs task(0), ..., task(count - 1) and rethrows the first exception. The caller takes part. It
// runs alone if it is itself a task, or if another thread has the pool.
void parallel_for(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task);

// The same if `side_by_side`, and else in turn, so that each task can use all threads itself.
void for_each(std::ptrdiff_t count, bool side_by_side,
              const std::function<void(std::ptrdiff_t)>& task);

// Runs task(begin, size) over [0, total) in pieces of `step`.
void parallel_ranges(std::ptrdiff_t total, std::ptrdiff_t step,
                     const std::function<void(std::ptrdiff_t, std::ptrdiff_t)>& task);

bool inside_task();

// `hook` throws to abandon the work. It is never called from the pool's own threads.
void set_interrupt_hook(void (*hook)());

// Long loops call this; it throws if the work was interrupted or a sibling task failed.
void check_interrupt();

}  // namespace mtrsvd
