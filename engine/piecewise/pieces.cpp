#include "engine/piecewise/pieces.hpp"

#include <algorithm>
#include <set>

#include "engine/exact/compiler.hpp"

namespace ndprop {
namespace {

constexpr std::int64_t kNodesOfPiece = 1 << 17, kEdgesOfPiece = 4096, kPiecesInBudget = 128;
constexpr std::size_t kMostStages = 64;

using Members = std::vector<std::uint32_t>;  // the numbers of some conditions

class Cutter {
 public:
  Cutter(const Task& task, const Slice& slice, const Conditions& conditions, const Budget& budget)
      : slice_(slice),
        conditions_(conditions),
        rules_of_(rules_by_head(slice.rules)),
        is_covered_(conditions.size()),
        most_edges_(std::min(kEdgesOfPiece, budget.nodes / kPiecesInBudget)),
        compiler_(task, {.nodes = std::min(budget.nodes, kNodesOfPiece),
                         .stop = budget.stop,
                         .compilers = Budget::Compilers::diagrams}) {
    const auto slots = static_cast<std::uint32_t>(task.all_slots().size());
    std::int64_t visits = 0;
    for (std::uint32_t c = 0; c < conditions.size(); ++c) {
      std::set<std::uint32_t> variables;  // slots, and after them the atoms that are chosen
      for (const Atom atom : atoms_below({c})) {
        if (slice.inputs[atom].slot != kNoSlot) variables.insert(slice.inputs[atom].slot);
        for (const std::uint32_t r : rules_of_[atom])
          if (slice.rules.rule(r).choice) variables.insert(slots + atom);
        if (++visits > Budget::kStepsPerNode * budget.nodes)
          throw OverBudget{"its conditions", OverBudget::Limit::steps};
      }
      variables_of_.emplace_back(variables.begin(), variables.end());
    }
    conditions_on_ = Graph(slots + slice.rules.atoms, [&](const auto& add) {
      for (std::uint32_t c = 0; c < conditions.size(); ++c)
        for (const std::uint32_t variable : variables_of_[c]) add(variable, c);
    });
  }

  bool is_covered(std::uint32_t condition) const { return is_covered_[condition]; }

  // Pieces tend to be alike, so it begins at the stage that the last one reached.
  std::vector<SumCircuit> piece_from(std::uint32_t seed) {
    const std::vector<Members> stages = growth_from(seed);
    stage_ = std::min(stage_, stages.size() - 1);
    std::vector<SumCircuit> best = compile_if_small(stages[stage_]);
    const bool may_grow = !best.empty();
    while (best.empty() && stage_ > 0) best = compile_if_small(stages[--stage_]);
    for (; may_grow && stage_ + 1 < stages.size(); ++stage_) {
      std::vector<SumCircuit> larger = compile_if_small(stages[stage_ + 1]);
      if (larger.empty()) break;
      best = std::move(larger);
    }
    const Members members = best.empty() ? Members{seed} : stages[stage_];
    for (const std::uint32_t c : members) is_covered_[c] = true;
    return best.empty() ? compile(members) : best;
  }

 private:
  std::set<Atom> atoms_below(const Members& members) const {
    std::set<Atom> atoms;
    std::vector<Literal> open;
    for (const std::uint32_t c : members)
      open.insert(open.end(), conditions_[c].begin(), conditions_[c].end());
    while (!open.empty()) {
      const Atom atom = atom_of(open.back());
      open.pop_back();
      if (!atoms.insert(atom).second) continue;
      for (const std::uint32_t r : rules_of_[atom])
        std::ranges::copy(slice_.rules.rule(r).body, std::back_inserter(open));
    }
    return atoms;
  }

  // A condition pulls at its missing variables, the harder the fewer they are. One without a piece breaks
  // ties.
  std::optional<std::uint32_t> most_tied(const std::map<std::uint32_t, std::size_t>& missing,
                                         const std::set<std::uint32_t>& taken) const {
    constexpr double kPullOfUncovered = 1.001;
    std::map<std::uint32_t, double> pull;
    for (const auto& [c, count] : missing)
      for (const std::uint32_t variable : variables_of_[c])
        if (!taken.contains(variable))
          pull[variable] += (is_covered_[c] ? 1 : kPullOfUncovered) / static_cast<double>(count * count);
    if (pull.empty()) return std::nullopt;
    return std::ranges::max_element(pull, {}, [](const auto& entry) { return entry.second; })->first;
  }

  // Ever larger pieces round a condition.
  std::vector<Members> growth_from(std::uint32_t seed) const {
    std::set<std::uint32_t> taken;
    std::map<std::uint32_t, std::size_t>
        missing;  // by condition that reads a taken variable: the others that it reads
    Members members;
    const auto take = [&](std::uint32_t variable) {
      taken.insert(variable);
      for (const std::uint32_t c : conditions_on_[variable])
        if (--missing.try_emplace(c, variables_of_[c].size()).first->second == 0) members.push_back(c);
    };
    std::ranges::for_each(variables_of_[seed], take);
    std::vector<Members> stages{taken.empty() ? Members{seed} : members};
    while (stages.size() < kMostStages) {
      const std::optional<std::uint32_t> variable = most_tied(missing, taken);
      if (!variable) break;
      take(*variable);
      if (members.size() > stages.back().size()) stages.push_back(members);
    }
    return stages;
  }

  // The rules that the conditions need, and a last atom that says whether one is broken.
  std::vector<SumCircuit> compile(const Members& members) {
    Slice piece;
    std::map<Atom, Atom> renamed;
    for (const Atom atom : atoms_below(members)) {
      renamed[atom] = piece.rules.add_atom();
      piece.original.push_back(slice_.original[atom]);
      piece.inputs.push_back(slice_.inputs[atom]);
    }
    const auto add_rule = [&](Atom head, Rule rule) {
      std::vector<Literal> body;
      for (const Literal literal : rule.body)
        body.push_back(with_atom(literal, renamed.at(atom_of(literal))));
      rule.head = {&head, 1};
      rule.body = body;
      piece.rules.add(rule);
    };
    for (const auto& [atom, own] : renamed)
      for (const std::uint32_t r : rules_of_[atom]) add_rule(own, slice_.rules.rule(r));
    const Atom broken = piece.rules.add_atom();
    piece.original.push_back(kNoAtom);
    piece.inputs.emplace_back();
    piece.outputs[kNoAtom] = {broken, Value::undecided};
    for (const std::uint32_t c : members) add_rule(broken, {.body = conditions_[c]});
    return compiler_(piece, {.observations = {{negative(broken)}, {positive(broken)}}}).circuits;
  }

  // Nothing if it is not.
  std::vector<SumCircuit> compile_if_small(const Members& members) try {
    std::vector<SumCircuit> circuits = compile(members);
    if (circuits[0].part_for(std::span(circuits[0].roots).first(1)).edges() > most_edges_) circuits.clear();
    return circuits;
  } catch (const OverBudget&) {
    return {};
  }

  const Slice& slice_;
  const Conditions& conditions_;
  Graph rules_of_, conditions_on_;
  std::vector<std::vector<std::uint32_t>> variables_of_;  // by condition
  std::vector<bool> is_covered_;                          // likewise
  std::int64_t most_edges_;
  Compiler compiler_;
  std::size_t stage_ = 0;
};

}  // namespace

std::vector<PieceRoots> add_pieces(SumCircuit& circuit, const Task& task, const Slice& slice,
                                   const Conditions& conditions, const Budget& budget) {
  Cutter cutter(task, slice, conditions, budget);
  std::vector<PieceRoots> pieces;
  for (std::uint32_t seed = 0; seed < conditions.size(); ++seed) {
    if (cutter.is_covered(seed)) continue;
    std::vector<SumCircuit::Ref> roots;
    for (const SumCircuit& own : cutter.piece_from(seed))
      std::ranges::copy(circuit.include(own), std::back_inserter(roots));
    pieces.push_back({roots[0], roots[1]});
    if (circuit.edges() > 2 * budget.nodes) throw OverBudget{"its pieces together"};
  }
  return pieces;
}

}  // namespace ndprop
