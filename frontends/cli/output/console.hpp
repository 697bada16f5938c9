#pragma once
// Results go to standard output; progress and notes to standard error.
#include <atomic>
#include <nlohmann/json.hpp>

#include "frontends/workflows/caller.hpp"

namespace ndprop {

void print(std::string_view text);
void note(const std::string& line);
void warn(const std::string& text);
void note_error(const std::exception& error);

// Columns padded to line up; the first is flush left.
std::string aligned(const std::vector<std::vector<std::string>>& rows);

std::string csv_row(const std::vector<std::string>& cells);

using Json = nlohmann::ordered_json;
// With bytes that are not UTF-8 replaced. It is indented and ends its line, unless it is `compact`.
std::string json_text(const Json& json, bool compact = false);

// From now on Ctrl-C and SIGTERM set this flag; a second one ends the program.
const std::atomic<bool>& catch_interrupts();

// The same, only while one of these lives. Work that asks its Stop throws Stopped, which ends the command.
class InterruptScope {
 public:
  InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();
};

// Ends the program by the signal that was caught, as if it had not been.
[[noreturn]] void end_by_interrupt();

// It hears on standard error, unless it is one of several peers and not `shown`. Ctrl-C stops its long work,
// and ends gringo and removes its files.
void connect_to_console(Caller& caller, bool shown = true);

}  // namespace ndprop
