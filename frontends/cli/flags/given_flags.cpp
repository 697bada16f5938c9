#include "frontends/cli/flags/given_flags.hpp"

#include "frontends/cli/output/console.hpp"

namespace ndprop {

void GivenFlags::unused(std::initializer_list<const char*> flags, const std::string& because) const {
  for (const char* flag : flags)
    if (has(flag) && warned_.insert(flag).second) warn(concat(flag, " has no effect: ", because));
}

}  // namespace ndprop
