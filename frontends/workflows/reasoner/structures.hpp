#pragma once
// What examples' rules come to. Texts whose slices are alike have one structure, and so share their circuits.
#include "engine/task/own_rules.hpp"
#include "frontends/language/example_rules.hpp"
#include "frontends/workflows/caller.hpp"
#include "frontends/workflows/reasoner/ported_task.hpp"

namespace ndprop {

class Structures {
 public:
  using Number = std::int64_t;  // never used again for another structure
  // `ports` must outlive it.
  Structures(const LoadedProgram& program, PortedTask& ports, Costs costs, std::int64_t most_bytes);

  // Grounds the texts that are new. If they give an output new values, it gets them with `may_add_values`,
  // and otherwise this throws.
  std::vector<Number> numbers_of(const std::vector<std::string_view>& texts, const Caller& caller,
                                 bool may_add_values = false);
  // Grounds those again whose slices were not kept.
  std::vector<Slice> slices_of(const std::vector<std::string_view>& texts, const Caller& caller);

 private:
  void ground(const std::vector<std::string_view>& texts, const std::vector<std::size_t>& examples,
              const Caller& caller, bool may_add_values);
  std::vector<Slice> slices_in(ExampleGroup group);
  void meet_names(const Program& grounded);
  void add_values(const std::set<Atom>& atoms, bool is_allowed);
  Number number_for(Slice&& slice, std::optional<Number> known);
  void keep_within_bound();

  PortedTask& ports_;
  Costs costs_;
  std::int64_t most_bytes_;
  std::optional<ExampleGrounder> grounder_;  // if the program is from text
  AtomsByName atoms_;
  std::map<Atom, std::pair<std::size_t, std::string>> candidates_;  // an output, and a value that it lacks

  std::map<std::string, Number, std::less<>> numbers_;  // by text
  std::map<Number, Slice> slices_;
  std::multimap<std::uint64_t, Number> by_hash_;  // of those
  std::int64_t text_bytes_ = 0, slice_bytes_ = 0;
  Number next_ = 0;
};

// Roughly what it takes in memory.
std::int64_t bytes_of(const Slice& slice);

}  // namespace ndprop
