#include "engine/exact/compiler.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <utility>

#include "engine/exact/formulas.hpp"
#include "engine/exact/linear_loop.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// Works out every atom's diagram under one order.
class AtomDiagrams {
 public:
  using Edge = Diagrams::Edge;

  AtomDiagrams(const Structure& structure, const std::vector<int>& order, Diagrams& diagrams,
               std::vector<Edge>& truth)
      : structure_(structure),
        rules_(structure.rules),
        diagrams_(diagrams),
        truth_(truth),
        sums_(diagrams),
        level_of_(order.size()),
        is_wanted_(rules_.atoms) {
    for (int level = 0; level < std::ssize(order); ++level) level_of_[order[level]] = level;
    for (const auto& [task_atom, output] : structure.slice.outputs) is_wanted_[output.atom] = true;
    for (std::uint32_t r = 0; r < rules_.rule_count(); ++r) {
      const Rule rule = rules_.rule(r);
      for (const Literal literal : rule.body)
        if (rule.head.empty() || !in_loop_with(rule.head[0], literal)) is_wanted_[atom_of(literal)] = true;
    }
  }

  void work_out(std::uint32_t block) {
    const std::span<const Atom> atoms = structure_.blocks[block];
    if (!structure_.is_loop[block])
      truth_[atoms[0]] = support_of(atoms[0]);
    else if (is_linear(atoms))
      eliminate(atoms);
    else
      iterate(atoms);
  }

  // Where the candidate is a stable model.
  Edge stability() {
    Bodies broken(diagrams_);
    for (const std::uint32_t r : structure_.constraints) broken.add(conjunction_of(rules_.rule(r)));
    for (Atom atom = 0; atom < rules_.atoms; ++atom) {
      if (structure_.guess_of[atom] == Structure::kNoVariable) continue;
      const Edge guess = decision(structure_.guess_of[atom]);
      broken.add(std::array{guess, Diagrams::opposite(truth_[atom])});
      broken.add(std::array{Diagrams::opposite(guess), truth_[atom]});
    }
    return Diagrams::opposite(broken.disjunction());
  }

 private:
  bool in_loop_with(Atom head, Literal literal) const {
    return !is_negative(literal) && structure_.block_of[atom_of(literal)] == structure_.block_of[head];
  }
  Edge decision(int variable) { return diagrams_.test(level_of_[variable], 1); }

  Edge edge_of(const Rule& rule, Literal literal) {
    const bool guessed = !rule.head.empty() && structure_.reads_guess(rule.head[0], literal);
    const Edge atom = guessed ? decision(structure_.guess_of[atom_of(literal)]) : truth_[atom_of(literal)];
    return is_negative(literal) ? Diagrams::opposite(atom) : atom;
  }

  // What must all hold for the rule to fire, but for the literal `omitted`. Valid until the next call.
  std::span<const Edge> conjunction_of(const Rule& rule, Literal omitted = kNoAtom) {
    edges_.clear();
    if (rule.weighted) {
      WeightBodies::Terms terms;
      terms.reserve(rule.body.size());
      for (std::size_t i = 0; i < rule.body.size(); ++i)
        terms.emplace_back(edge_of(rule, rule.body[i]), rule.weights[i]);
      edges_.push_back(sums_.at_least(std::move(terms), rule.bound));
    } else {
      for (const Literal literal : rule.body)
        if (literal != omitted) edges_.push_back(edge_of(rule, literal));
    }
    if (rule.choice) edges_.push_back(decision(structure_.choice_of[rule.head[0]]));
    return edges_;
  }

  Edge support_of(Atom atom) {
    if (const int variable = structure_.input_of[atom]; variable != Structure::kNoVariable)
      return diagrams_.test(level_of_[variable], structure_.slice.inputs[atom].outcome);
    Bodies bodies(diagrams_);
    for (const std::uint32_t r : structure_.rules_of[atom]) bodies.add(conjunction_of(rules_.rule(r)));
    return bodies.disjunction();
  }

  bool is_linear(std::span<const Atom> loop) const {
    for (const Atom atom : loop) {
      for (const std::uint32_t r : structure_.rules_of[atom]) {
        const Rule rule = rules_.rule(r);
        const auto inside =
            std::ranges::count_if(rule.body, [&](Literal literal) { return in_loop_with(atom, literal); });
        if (inside > (rule.weighted ? 0 : 1)) return false;
      }
    }
    return true;
  }

  void eliminate(std::span<const Atom> loop) {
    std::map<Atom, int> index_of;
    for (const Atom atom : loop) index_of.emplace(atom, index_of.size());
    std::vector<LinearEquation> equations;
    for (const Atom atom : loop) {
      Bodies base(diagrams_);
      std::map<int, Bodies> factors;
      for (const std::uint32_t r : structure_.rules_of[atom]) {
        const Rule rule = rules_.rule(r);
        const auto inside =
            std::ranges::find_if(rule.body, [&](Literal literal) { return in_loop_with(atom, literal); });
        if (inside == rule.body.end())
          base.add(conjunction_of(rule));
        else
          factors.try_emplace(index_of.at(atom_of(*inside)), diagrams_)
              .first->second.add(conjunction_of(rule, *inside));
      }
      equations.push_back({.base = base.disjunction(), .is_wanted = is_wanted_[atom]});
      for (auto& [unknown, bodies] : factors) equations.back().factors[unknown] = bodies.disjunction();
    }
    const std::vector<Edge> solution = solve_linear_loop(diagrams_, std::move(equations));
    for (std::size_t i = 0; i < loop.size(); ++i) truth_[loop[i]] = solution[i];
  }

  // From false upwards, looking again at a rule whenever an atom in its body has grown.
  void iterate(std::span<const Atom> loop) {
    std::map<Atom, std::vector<std::uint32_t>> readers;
    std::map<Atom, std::set<std::uint32_t>> stale;  // by head: the rules to look at
    std::deque<Atom> queue(loop.begin(), loop.end());
    for (const Atom atom : loop) {
      for (const std::uint32_t r : structure_.rules_of[atom]) {
        stale[atom].insert(r);
        for (const Literal literal : rules_.rule(r).body)
          if (in_loop_with(atom, literal)) readers[atom_of(literal)].push_back(r);
      }
    }
    while (!queue.empty()) {
      const Atom atom = queue.front();
      queue.pop_front();
      diagrams_.spend(std::ssize(stale[atom]));
      Bodies bodies(diagrams_);
      for (const std::uint32_t r : std::exchange(stale[atom], {})) bodies.add(conjunction_of(rules_.rule(r)));
      const Edge grown = bodies.disjunction(truth_[atom]);
      if (std::exchange(truth_[atom], grown) == grown) continue;
      for (const std::uint32_t r : readers[atom]) {
        const Atom head = rules_.rule(r).head[0];
        if (stale[head].empty()) queue.push_back(head);
        stale[head].insert(r);
      }
    }
  }

  const Structure& structure_;
  const Program& rules_;
  Diagrams& diagrams_;
  std::vector<Edge>& truth_;
  WeightBodies sums_;
  std::vector<int> level_of_;    // by variable
  std::vector<bool> is_wanted_;  // by atom: something reads it from outside its loop
  std::vector<Edge> edges_;
};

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
                                 const Budget& budget)
    : diagrams_(variables_in(structure, order), budget) {
  for (const int variable : order) slot_at_.push_back(structure.variables[variable].slot);
}

bool CompiledProgram::has_decisions() const { return std::ranges::count(slot_at_, kNoSlot) > 0; }

CompiledProgram::Edge CompiledProgram::possible(std::span<const Literal> literals) {
  std::vector<Edge> edges{stable_};
  for (const Literal literal : literals)
    edges.push_back(is_negative(literal) ? Diagrams::opposite(truth_[atom_of(literal)])
                                         : truth_[atom_of(literal)]);
  return diagrams_.without_decisions(all_of_edges(diagrams_, edges));
}

CompiledProgram::Edge CompiledProgram::certain(Atom atom) {
  if (!has_decisions()) return possible(std::array{positive(atom)});
  return diagrams_.both(possible({}), Diagrams::opposite(possible(std::array{negative(atom)})));
}

std::unique_ptr<CompiledProgram> Compiler::attempt(const Structure& structure, const std::vector<int>& order,
                                                   std::int64_t nodes, Runner& runner) {
  std::unique_ptr<CompiledProgram>& compiled = runner.compiled;
  if (!compiled) compiled.reset(new CompiledProgram(structure, order, budget_));
  compiled->truth_.assign(structure.rules.atoms, Diagrams::kNever);
  Diagrams& diagrams = compiled->diagrams_;
  diagrams.begin_work(nodes);
  std::uint32_t block = 0;
  try {
    AtomDiagrams atoms(structure, order, diagrams, compiled->truth_);
    for (; block < structure.blocks.size(); ++block) atoms.work_out(block);
    compiled->stable_ = atoms.stability();
    compiled->possible({});  // a bad order may show only when the decisions are taken out
  } catch (const OverBudget& over) {
    runner.progress = block + diagrams.operations();
    runner.failure = {describe_block(task_, structure, block), over.limit};
    return nullptr;
  }
  diagrams.begin_work(budget_.nodes);
  diagrams.keep_all();
  last_ = Winner{runner.rule, nodes, structure.variables, order};
  return std::move(compiled);
}

std::unique_ptr<CompiledProgram> Compiler::operator()(const Slice& slice) {
  struct Round {
    std::int64_t nodes;
    std::size_t runners;
  };
  constexpr std::array<Round, 4> kRounds{{{.nodes = 1 << 14, .runners = 5},
                                          {.nodes = 1 << 17, .runners = 3},
                                          {.nodes = 1 << 19, .runners = 2},
                                          {.nodes = Budget::kMostNodes, .runners = 1}}};
  const Structure structure(task_, slice);
  VariableOrders orders(structure);
  if (last_) {
    // Only the narrow orders take long to find. Decisions of two slices need not correspond.
    const bool reuse = (last_->rule == OrderRule::narrow || last_->rule == OrderRule::narrow_reversed) &&
                       last_->variables == structure.variables &&
                       std::ranges::count(structure.variables, kNoSlot, &Structure::Variable::slot) == 0;
    Runner again{last_->rule};
    if (auto compiled = attempt(structure, reuse ? last_->order : orders.by(again.rule), last_->nodes, again))
      return compiled;
  }

  std::vector<Runner> runners;
  for (const OrderRule rule : {OrderRule::from_outputs, OrderRule::narrow, OrderRule::narrow_reversed,
                               OrderRule::as_written, OrderRule::as_written_reversed})
    runners.push_back({rule});
  for (const Round& round : kRounds) {
    const std::int64_t nodes = std::min(round.nodes, budget_.nodes);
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
  throw OverBudget(runners[0].failure);
}

}  // namespace ndprop
