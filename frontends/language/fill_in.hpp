#pragma once
// A program as it was written, with what has been learnt in place of each t(...).
#include "frontends/language/source.hpp"

namespace ndprop {

// The sources in turn. Throws if a learnt probability is in a file that they include.
std::string with_learnt_values(const std::vector<Source>& sources,
                               const std::vector<LearntProbability>& learnt,
                               const std::vector<double>& values);

}  // namespace ndprop
