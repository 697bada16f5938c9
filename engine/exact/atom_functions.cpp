#include "engine/exact/atom_functions.hpp"

#include <algorithm>
#include <array>
#include <deque>
#include <utility>

#include "engine/exact/linear_loop.hpp"

namespace ndprop {
namespace {

class BottomUp {
 public:
  using Edge = Algebra::Edge;

  BottomUp(const Structure& structure, Algebra& algebra, const Primitives& primitives,
           std::vector<Edge>& truth)
      : structure_(structure),
        rules_(structure.rules),
        algebra_(algebra),
        primitives_(primitives),
        truth_(truth),
        is_wanted_(rules_.atoms) {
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
    else if (primitives_.is_canonical)
      iterate(atoms);
    else
      unroll(atoms);
  }

  // Where the candidate is a stable model.
  Edge stability() {
    Bodies broken(algebra_);
    for (const std::uint32_t r : structure_.constraints) {
      const std::span<const Edge> body = conjunction_of(rules_.rule(r));
      // Factored, constraints would share gates, which tie together what is independent.
      if (primitives_.is_canonical)
        broken.add(body);
      else
        broken.add(std::array{all_of_edges(algebra_, body)});
    }
    for (Atom atom = 0; atom < rules_.atoms; ++atom) {
      if (structure_.guess_of[atom] == Structure::kNoVariable) continue;
      const Edge guess = decision(structure_.guess_of[atom]);
      broken.add(std::array{guess, Algebra::opposite(truth_[atom])});
      broken.add(std::array{Algebra::opposite(guess), truth_[atom]});
    }
    return Algebra::opposite(broken.disjunction());
  }

 private:
  bool in_loop_with(Atom head, Literal literal) const {
    return !is_negative(literal) && structure_.block_of[atom_of(literal)] == structure_.block_of[head];
  }
  Edge decision(int variable) { return primitives_.test(variable, 1); }

  Edge edge_of(const Rule& rule, Literal literal) {
    const bool guessed = !rule.head.empty() && structure_.reads_guess(rule.head[0], literal);
    const Edge atom = guessed ? decision(structure_.guess_of[atom_of(literal)]) : truth_[atom_of(literal)];
    return is_negative(literal) ? Algebra::opposite(atom) : atom;
  }

  // What must all hold for the rule to fire, but for the literal `omitted`. Valid until the next call.
  std::span<const Edge> conjunction_of(const Rule& rule, Literal omitted = kNoAtom) {
    edges_.clear();
    if (rule.weighted) {
      WeightBodies::Terms terms;
      terms.reserve(rule.body.size());
      for (std::size_t i = 0; i < rule.body.size(); ++i)
        terms.emplace_back(edge_of(rule, rule.body[i]), rule.weights[i]);
      edges_.push_back(primitives_.at_least(std::move(terms), rule.bound));
    } else {
      for (const Literal literal : rule.body)
        if (literal != omitted) edges_.push_back(edge_of(rule, literal));
    }
    if (rule.choice) edges_.push_back(decision(structure_.choice_of[rule.head[0]]));
    return edges_;
  }

  Edge support_of(Atom atom) {
    if (const int variable = structure_.input_of[atom]; variable != Structure::kNoVariable)
      return primitives_.test(variable, structure_.slice.inputs[atom].outcome);
    Bodies bodies(algebra_);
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
      Bodies base(algebra_);
      std::map<int, Bodies> factors;
      for (const std::uint32_t r : structure_.rules_of[atom]) {
        const Rule rule = rules_.rule(r);
        const auto inside =
            std::ranges::find_if(rule.body, [&](Literal literal) { return in_loop_with(atom, literal); });
        if (inside == rule.body.end())
          base.add(conjunction_of(rule));
        else
          factors.try_emplace(index_of.at(atom_of(*inside)), algebra_)
              .first->second.add(conjunction_of(rule, *inside));
      }
      equations.push_back({.base = base.disjunction(), .is_wanted = is_wanted_[atom]});
      for (auto& [unknown, bodies] : factors) equations.back().factors[unknown] = bodies.disjunction();
    }
    const std::vector<Edge> solution = solve_linear_loop(algebra_, std::move(equations));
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
      algebra_.spend(std::ssize(stale[atom]));
      Bodies bodies(algebra_);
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

  // Nothing tells when such functions stop growing. But in any world each round adds an atom, or is the last.
  void unroll(std::span<const Atom> loop) {
    for (std::size_t round = 0; round < loop.size(); ++round)
      for (const Atom atom : loop) truth_[atom] = support_of(atom);
  }

  const Structure& structure_;
  const Program& rules_;
  Algebra& algebra_;
  const Primitives& primitives_;
  std::vector<Edge>& truth_;
  std::vector<bool> is_wanted_;  // by atom: something reads it from outside its loop
  std::vector<Edge> edges_;
};

}  // namespace

void AtomFunctions::work_out(const Structure& structure, Algebra& algebra, const Primitives& primitives) {
  truth.assign(structure.rules.atoms, Algebra::kNever);
  BottomUp atoms(structure, algebra, primitives, truth);
  for (blocks_done = 0; blocks_done < structure.blocks.size(); ++blocks_done) atoms.work_out(blocks_done);
  stable = atoms.stability();
}

}  // namespace ndprop
