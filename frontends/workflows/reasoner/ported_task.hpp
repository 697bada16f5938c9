#pragma once
// A task whose inputs and outputs are a caller's patterns.
#include "frontends/language/read.hpp"

namespace ndprop {

struct Port {
  std::string pattern;
  std::vector<std::string> values;               // one, for an atom that is true or false
  int family = 0, slot = 0;                      // of an input: its first
  std::vector<std::vector<std::string>> axes{};  // what each `*` stands for

  int slots() const {
    int count = 1;
    for (const std::vector<std::string>& axis : axes) count *= static_cast<int>(axis.size());
    return count;
  }

  bool operator==(const Port&) const = default;
};

struct PortedTask {
  // With no `input_patterns`, the inputs are the slots of nn(...). `rules` has a text for each example, which
  // may be empty.
  PortedTask(const LoadedProgram& program, const ReadOptions& options,
             std::vector<std::string> input_patterns, const std::vector<std::string>& output_patterns,
             const std::vector<std::string>& rules = {});

  Task task;
  std::vector<Port> inputs, outputs;
  std::map<std::string, Atom> switches;  // by text: the fact that turns those rules on
};

}  // namespace ndprop
