#pragma once
// Finds a grounder, and runs it.
#include "frontends/language/read.hpp"

namespace ndprop {

enum class GroundForm { aspif, text };

// An error in gringo's own form, FILE:LINE:COLUMNS: error: CAUSE, is passed on as it is.
// `place` is what needs grounding, for the message that no grounder was found.
std::string ground(const PreparedSources& sources, const ReadOptions& options, const std::string& place,
                   GroundForm form);
// Gives up, with nothing, once the ground program has so many bytes.
std::optional<std::string> ground_within(std::int64_t bytes, const PreparedSources& sources,
                                         const ReadOptions& options, const std::string& place,
                                         GroundForm form);

}  // namespace ndprop
