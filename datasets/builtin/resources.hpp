#pragma once
// The files that are built into the library: task programs and the default policy.
#include <string_view>

namespace ndprop {

// A file of datasets/builtin/tasks or datasets/builtin/policies, built into the binary. Throws if there is
// none.
std::string_view resource(std::string_view name);

}  // namespace ndprop
