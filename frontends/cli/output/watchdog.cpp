#include "frontends/cli/output/watchdog.hpp"

#include <cstdio>
#include <cstdlib>

namespace ndprop {

Watchdog::Watchdog(const Stop& stop, std::function<int()> last_words)
    : thread_([this, stop, last_words = std::move(last_words)] {
        // The grace is long enough for the grounder to be ended and its files removed.
        constexpr std::chrono::milliseconds kPoll(20), kGrace(120);
        std::unique_lock lock(mutex_);
        const auto is_dismissed = [&] { return dismissed_; };
        while (!stop())
          if (woken_.wait_for(lock, kPoll, is_dismissed)) return;
        if (woken_.wait_for(lock, kGrace, is_dismissed)) return;
        const int code = last_words();
        std::fflush(stdout);
        std::_Exit(code);
      }) {}

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock(mutex_);
    dismissed_ = true;
  }
  woken_.notify_one();
  thread_.join();
}

}  // namespace ndprop
