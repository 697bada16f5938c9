#include "frontends/cli/output/progress_line.hpp"

#include <unistd.h>

#include <cstdio>
#include <mutex>

namespace ndprop {
namespace {

constexpr double kSecondsBetweenDrawings = 0.1, kSecondsOfSilence = 2;

struct Screen {
  std::mutex mutex;  // also of each line's text and end
  const ProgressLine* innermost = nullptr;
  Stopwatch since_output;
  bool is_terminal = isatty(STDERR_FILENO) != 0, has_line = false;

  void erase() {
    if (std::exchange(has_line, false)) std::fputs("\r\033[K", stderr);
  }
} screen;

}  // namespace

ProgressLine::ProgressLine(const char* what, const char* unit, bool shown) : unit_(unit), text_(what) {
  if (unit) interrupts_.emplace();
  if (!shown) return;
  ticker_ = std::thread([this] { tick(); });
  const std::lock_guard lock(screen.mutex);
  outer_ = std::exchange(screen.innermost, this);
}

ProgressLine::~ProgressLine() {
  if (!ticker_.joinable()) return;
  {
    const std::lock_guard lock(screen.mutex);
    is_over_ = true;
    screen.innermost = outer_;
    screen.erase();
  }
  ended_.notify_one();
  ticker_.join();
}

void ProgressLine::tick() {
  std::unique_lock lock(screen.mutex);
  while (!ended_.wait_for(lock, std::chrono::duration<double>(kSecondsBetweenDrawings),
                          [&] { return is_over_; })) {
    const bool reports = reported_at_ > 0;
    if (screen.innermost != this ||
        (screen.since_output.seconds() < kSecondsOfSilence && !(screen.is_terminal && reports)))
      continue;
    const std::string text = concat(text_, ", after ", fixed(watch_.seconds(), 0), " s …");
    std::fprintf(stderr, screen.is_terminal ? "\r\033[K%s" : "%s\n", text.c_str());
    screen.has_line = screen.is_terminal;
    if (!screen.is_terminal) screen.since_output = {};
  }
}

void ProgressLine::status(const Text& text) {
  if (watch_.seconds() < reported_at_ + kSecondsBetweenDrawings) return;
  const std::lock_guard lock(screen.mutex);
  text_ = text();
  reported_at_ = watch_.seconds();
}

void ProgressLine::update(double done, double remaining, const Text& label) {
  constexpr int kWidth = 24;
  if (done <= 0) return;
  status([&] {
    const double share = std::clamp(done / (done + remaining), 0.0, 1.0), rate = done / watch_.seconds();
    std::string bar(static_cast<std::size_t>(share * kWidth), '#');
    bar.resize(kWidth, '.');
    // In a log, only the line at an epoch's end starts with its number.
    return concat(screen.is_terminal ? label() + " [" + bar + "]" : fixed(100 * share, 0) + "% done,", ' ',
                  fixed(rate, 0), ' ', unit_, "/s, ", fixed(remaining / rate, 0), " s left");
  });
}

void ProgressLine::make_way(const std::function<void()>& write) {
  const std::lock_guard lock(screen.mutex);
  screen.erase();
  write();
  screen.since_output = {};
}

}  // namespace ndprop
