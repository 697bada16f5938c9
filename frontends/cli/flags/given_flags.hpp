#pragma once
// The options that the user typed, so that a command can say which of them it has no use for.
#include <initializer_list>
#include <set>
#include <string>

namespace ndprop {

class GivenFlags {
 public:
  void add(const std::string& flag) { flags_.insert(flag); }
  // By its long name, such as "--models".
  bool has(const std::string& flag) const { return flags_.contains(flag); }

  // Warns of each of these that was given, once.
  void unused(std::initializer_list<const char*> flags, const std::string& because) const;
  void unused_if(bool condition, std::initializer_list<const char*> flags, const std::string& because) const {
    if (condition) unused(flags, because);
  }

 private:
  std::set<std::string> flags_;
  mutable std::set<std::string> warned_;
};

}  // namespace ndprop
