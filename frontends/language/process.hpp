#pragma once
// Runs another program, such as gringo.
#include <optional>
#include <string>
#include <string_view>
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

// Likewise for a program that is slow to start, and so stays alive for the next call, if both `may_share`.
// It reads each request as a line with a number, and then so many bytes: words that each end in a NUL. It
// ends a reply, on both its streams, with kEndOfReply and a byte of status. It must exit when its input
// closes.
inline constexpr std::string_view kEndOfReply = "\4end of reply\4";
std::optional<Finished> ask_server(const std::vector<std::string>& command,
                                   const std::vector<std::string>& request, bool may_share,
                                   const Limits& limits, const Stop& stop);

}  // namespace ndprop
