#pragma once
// Runs another program, such as gringo.
#include <optional>
#include <string>
#include <vector>

#include "engine/limits.hpp"
#include "engine/stop.hpp"

namespace ndprop {

struct Finished {
  enum class Cut { no, time, size };
  int status = 0;     // the exit code, or 128 + the signal
  Cut cut = Cut::no;  // which limit made us end it
  std::string output, errors;
};

// Runs a program without a shell and with no input, under the limits for grounding. It dies with its parent.
// Returns nothing if there is no such program; throws Stopped if `stop` says so.
std::optional<Finished> run_process(const std::vector<std::string>& command, const Limits& limits = {},
                                    const Stop& stop = {});

}  // namespace ndprop
