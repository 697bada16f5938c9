#pragma once
// Examples that tell one story about different people are one example. So the constants and strings that only
// an example's own text has are numbered in the order in which it has them.
#include <set>

#include "frontends/language/source.hpp"

namespace ndprop {

class Anonymiser {
 public:
  // `others` are further texts in which names mean something, such as patterns.
  Anonymiser(const PreparedSources& program, const std::vector<std::string>& others);

  // The text, which has no comments, as it is if anything might depend on the order of its names.
  std::string operator()(const std::string& text) const;
  static bool has_stand_in(std::string_view atom);

 private:
  bool orders_terms_ = false;
  std::set<std::string, std::less<>> known_;
};

}  // namespace ndprop
