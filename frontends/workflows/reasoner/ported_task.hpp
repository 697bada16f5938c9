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
};

struct PortedTask {
  // With no `input_patterns`, the inputs are the slots of nn(...).
  PortedTask(const LoadedProgram& program, const ReadOptions& options,
             std::vector<std::string> input_patterns, const std::vector<std::string>& output_patterns);

  // For outputs that only examples' rules derive. A value goes after those that there are.
  Atom add_named_atom(const std::string& name);
  void add_value(std::size_t output, const std::string& value, Atom atom);

  Task task;
  std::vector<Port> inputs, outputs;
};

}  // namespace ndprop
