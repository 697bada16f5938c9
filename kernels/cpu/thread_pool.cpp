#include "kernels/cpu/thread_pool.hpp"

#include <chrono>
#include <system_error>
#include <utility>

namespace ndprop::cpu {

ThreadPool::~ThreadPool() {
  closing_ = true;
  ring(work_came_);
  for (std::thread& helper : helpers_) helper.join();
}

template <class Condition>
void ThreadPool::wait_for(Bell& bell, const Condition& holds) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::microseconds kSpinFor(10), kYieldUntil(500);
  if (holds()) return;
  const Clock::time_point start = Clock::now();
  while (!holds()) {
    const auto waited = Clock::now() - start;
    if (waited > kYieldUntil) {
      std::unique_lock lock(mutex_);
      ++bell.sleepers;
      bell.rung.wait(lock, holds);
      --bell.sleepers;
      return;
    }
    if (waited > kSpinFor) std::this_thread::yield();
  }
}

// A sleeper is counted before it looks at its condition, and the condition changes before the count is
// read, so one of the two sees the other.
void ThreadPool::ring(Bell& bell) {
  if (bell.sleepers == 0) return;
  const std::lock_guard lock(mutex_);
  bell.rung.notify_all();
}

void ThreadPool::take_items(int thread) {
  int left = unclaimed_;
  while (left > 0) {
    if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
    try {
      call_(closure_, items_ - left, thread);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      error_ = std::current_exception();
    }
    if (--unfinished_ == 0) ring(work_done_);
    left = unclaimed_;
  }
}

void ThreadPool::start_helpers() {
  started_ = true;
  try {
    for (int thread = 1; thread < threads_; ++thread)
      helpers_.emplace_back([this, thread] {
        while (!closing_) {
          take_items(thread);
          wait_for(work_came_, [this] { return unclaimed_ > 0 || closing_; });
        }
      });
  } catch (const std::system_error&) {
    return;  // the system allows no more, and those that there are take all the items
  }
}

void ThreadPool::run_erased(int items, const void* closure, Call call) {
  if (threads_ == 1 || items <= 1) {
    for (int item = 0; item < items; ++item) call(closure, item, 0);
    return;
  }
  if (!started_) start_helpers();
  closure_ = closure;
  call_ = call;
  items_ = items;
  unfinished_ = items;
  unclaimed_ = items;
  ring(work_came_);
  take_items(0);
  wait_for(work_done_, [this] { return unfinished_ == 0; });
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
}

}  // namespace ndprop::cpu
