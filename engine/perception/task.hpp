#pragma once
// A program wired to networks and observations, and examples for it.
#include <memory>

#include "engine/neural/network.hpp"
#include "engine/program/program.hpp"

namespace ndprop {

// One input of a network: the atom that each class's probability supports.
using Slot = std::vector<Atom>;

// Atoms of which an example observes one to be true, and so the others to be false.
struct Group {
  std::string name;
  std::vector<Atom> atoms;
  std::vector<std::string> values;  // how a table names each
};

struct Task {
  Program rules;                // normalized; the atoms of slots and given facts have no rules
  std::vector<int> predicates;  // by atom: equal for equal predicate names, -1 if unnamed
  std::vector<NetworkSpec> networks;
  std::vector<std::vector<Slot>> slots;  // by network
  std::vector<Group> groups;
};

struct NetworkInput {
  std::vector<int> items;                                   // [example][slot]: rows of what follows
  std::shared_ptr<const std::vector<std::uint8_t>> pixels;  // [item][28 · 28]
  std::vector<float> features;                              // [item][feature]
  std::vector<int> classes;  // [item], where known, else -1; only ever used to report accuracy
};

struct Examples {
  std::vector<NetworkInput> inputs;         // by network
  std::vector<std::vector<Atom>> settings;  // the distinct sets of given facts
  std::vector<int> setting;                 // by example
  std::vector<int> labels;                  // [example][group]: a value, kNoneTrue or kUnobserved

  std::size_t size() const { return setting.size(); }
};

}  // namespace ndprop
