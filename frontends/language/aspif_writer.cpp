#include <cmath>

#include "frontends/language/aspif.hpp"

namespace ndprop {

std::string write_aspif(const Program& program, std::span<const float> beliefs) {
  std::string text = "asp 1 0 0";
  const auto put = [&](auto... numbers) { ((text += ' ', text += std::to_string(numbers)), ...); };
  const auto begin = [&](char type) { text += {'\n', type}; };
  const auto put_literal = [&](Literal literal) {
    put((is_negative(literal) ? -1 : 1) * (Weight{atom_of(literal)} + 1));
  };
  const auto put_literals = [&](std::span<const Literal> literals, std::span<const Weight> weights = {}) {
    put(literals.size());
    for (std::size_t i = 0; i < literals.size(); ++i) {
      put_literal(literals[i]);
      if (!weights.empty()) put(weights[i]);
    }
  };
  std::vector<bool> defined(program.atoms);
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    begin('1');
    put(rule.choice ? 1 : 0, rule.head.size());
    for (const Atom atom : rule.head) {
      put(atom + 1);
      defined[atom] = true;
    }
    if (rule.weighted)
      put(1, rule.bound);
    else
      put(0);
    put_literals(rule.body, rule.weights);
  }
  for (const auto& [priority, terms] : program.minimize) {
    begin('2');
    put(priority, terms.size());
    for (const WeightedLiteral& term : terms) {
      put_literal(term.literal);
      put(term.weight);
    }
  }
  for (std::size_t i = 0; i < program.output_count(); ++i) {
    const Output output = program.output(i);
    begin('4');
    put(output.text.size());
    text.append(" ").append(output.text);
    put_literals(output.condition);
  }
  for (const auto& [atom, value] : program.externals) {
    if (defined[atom]) continue;
    begin('5');
    put(atom + 1, static_cast<int>(value));
  }
  if (program.projection) {
    begin('3');
    put(program.projection->size());
    for (const Atom atom : *program.projection) put(atom + 1);
  }
  if (!program.assumptions.empty()) {
    begin('6');
    put_literals(program.assumptions);
  }
  // A sign and a first score, which clasp's own learning soon outweighs if they mislead.
  constexpr int kSign = 1, kInit = 3;
  for (std::size_t atom = 0; atom < beliefs.size(); ++atom) {
    begin('7');
    put(kSign, atom + 1, beliefs[atom] > 0.5F ? 1 : -1, 0, 0);
    begin('7');
    put(kInit, atom + 1, std::lround(20 * std::abs(beliefs[atom] - 0.5F)), 0, 0);
  }
  return text + "\n0\n";
}

}  // namespace ndprop
