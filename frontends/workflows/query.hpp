#pragma once
// Questions about a program with uncertain facts.
#include "datasets/tables/table.hpp"
#include "engine/reasoner/query.hpp"
#include "frontends/workflows/reasoning.hpp"

namespace ndprop {

struct UncertainProgram {
  Program program;
  std::vector<std::string> names{};  // by atom, even those that #show hides
  std::vector<Uncertain> facts{};
  std::string facts_name{};          // for messages
  bool has_unread_evidence = false;  // facts of evidence(...), as ProbLog has, that no rule reads
};

// The facts of a file, or none if there is no path.
std::optional<Table> read_facts_file(const std::string& path, const Limits& limits);

// If the sources have been `grounded` already, they are grounded again only for facts that #show hides.
UncertainProgram read_with_facts(std::vector<Source> sources, const std::optional<Table>& facts,
                                 const Caller& caller, const Program* grounded = nullptr);

// As most_probable, among the models that agree with the evidence.
Ranking most_probable_of(const UncertainProgram& read, std::size_t most, const Stop& stop);

QueryResult run_query(Device& device, UncertainProgram read, const ReasoningOptions& options,
                      std::uint32_t seed, const Caller& caller);

// Why a result has no probabilities; empty if it has.
std::string why_unanswered(const QueryResult& result);
// How far off a sampled result may be.
std::string describe_estimate(const QueryResult& result);

}  // namespace ndprop
