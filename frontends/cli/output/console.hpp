#pragma once
// Results go to standard output; progress and notes to standard error.
#include <atomic>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "datasets/tables/data_rows.hpp"
#include "engine/stop.hpp"
#include "frontends/language/read.hpp"
#include "kernels/error.hpp"

namespace ndprop {

void print(std::string_view text);
void note(const std::string& line);
void warn(const std::string& text);
// After "error: ", unless it is in gringo's form, FILE:LINE:COLUMNS: error: CAUSE.
void note_error(const std::string& message);

// Columns padded to line up; the first is flush left.
std::string aligned(const std::vector<std::vector<std::string>>& rows);

std::string csv_row(const std::vector<std::string>& cells);
// In quotes, with bytes that are not UTF-8 replaced.
std::string json_string(std::string_view text);

// From now on Ctrl-C and SIGTERM set this flag; a second one ends the program.
const std::atomic<bool>& catch_interrupts();

// The same, only while one of these lives. Work that asks its Stop throws Stopped, which ends the command.
class InterruptScope {
 public:
  InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

  static Stop stop();
};

// Ends the program by the signal that was caught, as if it had not been.
[[noreturn]] void end_by_interrupt();

// Warnings go to standard error, and Ctrl-C ends gringo and removes its files.
ReadOptions console_reading(const Limits& limits);
// Notes and warnings on standard error, or none.
ReaderLog console_log(bool shown = true);

// On a terminal, a bar with the rate and the time left. Elsewhere it shows nothing but its lines.
class ProgressBar {
 public:
  explicit ProgressBar(std::string unit);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { erase(); }

  void update(double done, double remaining, const std::function<std::string()>& label);
  // For work of unknown length. Elsewhere than on a terminal it is a line every few seconds.
  void status(const std::function<std::string()>& text);
  void line(const std::string& text);

 private:
  void erase();

  double drawn_at_ = 0;
  std::string unit_;
  bool terminal_, visible_ = false;
  Stopwatch watch_;
};

}  // namespace ndprop
