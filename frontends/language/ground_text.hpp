#pragma once
// A fast reader for programs that need no grounding.
#include <optional>

#include "engine/program/program.hpp"
#include "frontends/language/source.hpp"

namespace ndprop {

// Reads ground normal rules and constraints, which is much faster than starting gringo. At anything
// else it gives up, and sets `place` to the file and line.
std::optional<Program> parse_ground_text(const std::vector<Source>& sources, const Limits& limits,
                                         std::string& place);

}  // namespace ndprop
