#pragma once
// Threads that share a machine well.
//
// A barrier that waits for every thread stalls whenever the system runs something else in place of one.
// Here work is a number of items that any thread may claim, the caller too, and it is over when the items
// are: a thread that is not running delays nothing but an item that it has begun. A thread that waits
// spins for a moment, since the next work usually comes within microseconds, then offers its core to others,
// and then sleeps.
#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace ndprop::cpu {

class ThreadPool {
 public:
  // Counting the caller's. The others start when they are first needed.
  explicit ThreadPool(int threads) : threads_(threads) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // Calls work(item, thread) for each item, begun in order, and rethrows an exception of any. The caller is
  // thread 0. One thread at a time may call this, and not from inside an item.
  template <class Work>
  void run(int items, const Work& work) {
    run_erased(items, &work, [](const void* closure, int item, int thread) {
      (*static_cast<const Work*>(closure))(item, thread);
    });
  }

 private:
  using Call = void (*)(const void* closure, int item, int thread);
  // Where threads sleep until a condition holds.
  struct Bell {
    std::condition_variable rung;
    std::atomic<int> sleepers = 0;
  };

  void run_erased(int items, const void* closure, Call call);
  void start_helpers();
  void take_items(int thread);
  template <class Condition>
  void wait_for(Bell& bell, const Condition& holds);
  void ring(Bell& bell);

  int threads_;
  bool started_ = false;
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  Bell work_came_, work_done_;
  std::exception_ptr error_;
  // The work under way. A thread reads it only once it holds an item, so it cannot change under it.
  const void* closure_ = nullptr;
  Call call_ = nullptr;
  int items_ = 0;
  std::atomic<int> unclaimed_ = 0, unfinished_ = 0;
  std::atomic<bool> closing_ = false;
};

}  // namespace ndprop::cpu
