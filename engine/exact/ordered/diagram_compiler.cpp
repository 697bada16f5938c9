#include "engine/exact/ordered/diagram_compiler.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "kernels/error.hpp"

namespace ndprop {
namespace {

std::vector<Diagrams::Variable> variables_in(const Structure& structure, const std::vector<int>& order) {
  std::vector<Diagrams::Variable> variables;
  variables.reserve(order.size());
  for (const int variable : order)
    variables.push_back({.outcomes = structure.variables[variable].outcomes,
                         .is_decision = structure.variables[variable].slot == kNoSlot});
  return variables;
}

// The name of the nearest atom along these edges that has one; empty if none has.
std::string nearest_name(const Task& task, const Slice& slice, const Graph& edges, Atom from) {
  std::vector<bool> seen(edges.size());
  std::vector<Atom> queue{from};
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const Atom original = queue[next] < slice.original.size() ? slice.original[queue[next]] : kNoAtom;
    if (original != kNoAtom && !task.names[original].empty()) return task.names[original];
    for (const Atom other : edges[queue[next]]) {
      if (!seen[other]) queue.push_back(other);
      seen[other] = true;
    }
  }
  return "";
}

// In the user's terms. An atom that gringo made, or that #show hides, goes by one that it serves or reads.
std::string describe_block(const Task& task, const Structure& structure, std::uint32_t block) {
  if (block == structure.blocks.size()) return "the constraints";
  const std::span<const Atom> atoms = structure.blocks[block];
  for (const Atom atom : atoms) {
    const Atom original = structure.slice.original[atom];
    if (original == kNoAtom || task.names[original].empty()) continue;
    return structure.is_loop[block]
               ? concat("the loop of ", atoms.size(), " atoms through ", task.names[original])
               : "the rules of " + task.names[original];
  }
  std::string what = structure.is_loop[block] ? concat("a loop of ", atoms.size(), " atoms") : "a rule";
  for (const std::uint32_t r : structure.rules_of[atoms[0]])
    if (const Rule rule = structure.rules.rule(r); rule.weighted)
      what = concat("an aggregate of ", rule.body.size(), " literals");
  const Graph reads = dependencies(structure.rules, true), serves(reads.size(), [&](const auto&add) {
    for (Atom atom = 0; atom < reads.size(); ++atom)
      for (const Atom body : reads[atom]) add(body, atom);
  });
  if (const std::string name = nearest_name(task, structure.slice, serves, atoms[0]); !name.empty())
    return concat(what, " that ", name, " depends on");
  const std::string name = nearest_name(task, structure.slice, reads, atoms[0]);
  return concat(what, " that a constraint depends on", name.empty() ? "" : ", over " + name);
}

}  // namespace

CompiledProgram::CompiledProgram(const Structure& structure, const std::vector<int>& order,
                                 const Budget& budget, const Diagrams::OnWork& on_work)
    : diagrams_(variables_in(structure, order), budget, on_work), has_decisions_(structure.has_decisions()) {
  for (const int variable : order) slot_at_.push_back(structure.variables[variable].slot);
}

CompiledProgram::Edge CompiledProgram::possible(std::span<const Literal> literals) {
  std::vector<Edge> edges{atoms_.stable};
  for (const Literal literal : literals) edges.push_back(atoms_.of(literal));
  return diagrams_.without_decisions(all_of_edges(diagrams_, edges));
}

CompiledProgram::Edge CompiledProgram::certain(Atom atom) {
  if (!has_decisions_) return possible(std::array{positive(atom)});
  return diagrams_.both(possible({}), Diagrams::opposite(possible(std::array{negative(atom)})));
}

std::unique_ptr<CompiledProgram> DiagramCompiler::attempt(const Structure& structure,
                                                          const std::vector<int>& order, std::int64_t nodes,
                                                          Runner& runner) {
  std::unique_ptr<CompiledProgram>& compiled = runner.compiled;
  if (!compiled) compiled.reset(new CompiledProgram(structure, order, budget_, on_work_));
  Diagrams& diagrams = compiled->diagrams_;
  diagrams.begin_work(nodes);
  std::vector<int> level_of(order.size());
  for (int level = 0; level < std::ssize(order); ++level) level_of[order[level]] = level;
  try {
    WeightBodies sums(diagrams);
    compiled->atoms_.work_out(
        structure, diagrams,
        {.test = [&](int variable, int outcome) { return diagrams.test(level_of[variable], outcome); },
         .at_least = [&](WeightBodies::Terms terms,
                         Weight bound) { return sums.at_least(std::move(terms), bound); },
         .is_canonical = true});
    compiled->possible({});  // a bad order may show only when the decisions are taken out
  } catch (const OverBudget& over) {
    runner.progress = compiled->atoms_.blocks_done + diagrams.operations();
    runner.failure = over;
    return nullptr;
  }
  diagrams.begin_work(budget_.nodes);
  diagrams.keep_all();
  last_ = Winner{runner.rule, nodes, structure.variables, order};
  return std::move(compiled);
}

std::unique_ptr<CompiledProgram> DiagramCompiler::operator()(const Structure& structure) {
  struct Round {
    std::int64_t nodes;
    std::size_t runners;
  };
  constexpr std::array<Round, 4> kRounds{{{.nodes = 1 << 14, .runners = 5},
                                          {.nodes = 1 << 17, .runners = 3},
                                          {.nodes = 1 << 19, .runners = 2},
                                          {.nodes = Budget::kMostNodes, .runners = 1}}};
  VariableOrders orders(structure);
  if (last_) {
    // Only the narrow orders take long to find. Decisions of two slices need not correspond.
    const bool reuse = (last_->rule == OrderRule::narrow || last_->rule == OrderRule::narrow_reversed) &&
                       last_->variables == structure.variables && !structure.has_decisions();
    Runner again{last_->rule};
    if (auto compiled = attempt(structure, reuse ? last_->order : orders.by(again.rule), last_->nodes, again))
      return compiled;
  }

  std::vector<Runner> runners;
  for (const OrderRule rule : {OrderRule::from_outputs, OrderRule::narrow, OrderRule::narrow_reversed,
                               OrderRule::as_written, OrderRule::as_written_reversed})
    runners.push_back({rule});
  // Each try reads the whole program, so one with few nodes is not worth it on a sum of many terms and
  // values.
  constexpr std::int64_t kTermsForNode = 8;
  std::int64_t terms = 0;
  for (std::uint32_t r = 0; r < structure.rules.rule_count(); ++r)
    terms += std::ssize(structure.rules.rule(r).weights);
  for (const Round& round : kRounds) {
    const std::int64_t nodes = std::min(round.nodes, budget_.nodes);
    if (nodes < budget_.nodes && kTermsForNode * nodes < terms) continue;
    runners.resize(round.runners);
    std::vector<std::vector<int>> tried;
    for (Runner& runner : runners) {
      runner.progress = -1;
      std::vector<int> order = orders.by(runner.rule);
      if (std::ranges::find(tried, order) != tried.end()) continue;
      if (auto compiled = attempt(structure, order, nodes, runner)) return compiled;
      tried.push_back(std::move(order));
    }
    std::ranges::stable_sort(runners, std::greater{}, &Runner::progress);
    if (nodes == budget_.nodes) break;
  }
  throw OverBudget{describe_block(task_, structure, runners[0].compiled->atoms_.blocks_done),
                   runners[0].failure.limit};
}

}  // namespace ndprop
