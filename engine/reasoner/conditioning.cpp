#include "engine/reasoner/conditioning.hpp"

#include <cmath>

#include "engine/program/graph.hpp"
#include "engine/program/normalize.hpp"
#include "engine/reasoner/world_reasoner.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

// What is shown, before an atom's own text.
constexpr char kWithAtom = '+', kWithoutAtom = '-';
constexpr std::string_view kEvidence = "evidence";

bool has_one_model_at_most(const Program& program) {
  const Program normal = normalize(program);
  for (std::uint32_t r = 0; r < normal.rule_count(); ++r)
    if (normal.rule(r).choice) return false;
  return is_stratified(normal);
}

}  // namespace

Conditioning::Conditioning(const Program& program, bool optimal) : program_(program) {
  const Chances& chances = program.chances;
  is_constraint_ = chances.refuted && !optimal && has_one_model_at_most(program);
  is_by_ratios_ = !chances.refuted_for.empty() || (chances.refuted && !is_constraint_);
}

Program Conditioning::posed() const {
  Program posed = program_;
  const Chances& chances = program_.chances;
  std::vector<Literal> evidence;
  if (chances.refuted && is_constraint_) posed.add_constraint(std::vector{positive(*chances.refuted)});
  if (chances.refuted && !is_constraint_) evidence.push_back(negative(*chances.refuted));
  if (!is_by_ratios_) return posed;
  posed.clear_outputs();
  posed.show(kEvidence, evidence);
  std::map<std::string, Atom> atoms;
  for (std::size_t i = 0; i < program_.output_count(); ++i) {
    const auto [entry, added] = atoms.try_emplace(std::string(program_.output(i).text));
    if (added) entry->second = posed.add_atom();
    posed.add_normal(entry->second, program_.output(i).condition);
  }
  for (const auto& [text, atom] : atoms) {
    std::vector<Literal> condition = evidence;
    if (const auto own = chances.refuted_for.find(text); own != chances.refuted_for.end())
      condition.push_back(negative(own->second));
    condition.push_back(positive(atom));
    posed.show(kWithAtom + text, condition);
    condition.back() = negative(atom);
    posed.show(kWithoutAtom + text, condition);
  }
  return posed;
}

QueryResult Conditioning::of(QueryResult posed) const {
  posed.has_evidence = program_.chances.refuted.has_value();
  if (!is_by_ratios_ || posed.atoms.empty()) return posed;
  std::map<std::string, QueryResult::Bounds> joint;
  for (QueryResult::Bounds& bounds : std::exchange(posed.atoms, {})) joint[bounds.atom] = std::move(bounds);
  const double of_evidence = joint.at(std::string(kEvidence)).upper;
  posed.log_consistent += std::log(of_evidence);
  posed.consistent_error += program_.chances.refuted ? posed.error : 0;
  double least_share = 1;  // of the worlds, that a ratio is taken over
  for (const auto& [text, with] : joint) {
    if (text[0] != kWithAtom || of_evidence == 0) continue;
    const std::string atom = text.substr(1);
    const QueryResult::Bounds& without = joint.at(kWithoutAtom + atom);
    const double for_lower = with.lower + without.upper, for_upper = with.upper + without.lower;
    if (with.upper + without.upper == 0 && posed.reasoning == Reasoning::exact)
      fail("the evidence of the query ", atom, " has the probability 0");
    // A ratio over no worlds: then the evidence holds only with the atom, or only without it.
    posed.atoms.push_back(
        {atom, for_lower > 0 ? with.lower / for_lower : 1, for_upper > 0 ? with.upper / for_upper : 0});
    least_share = std::min({least_share, for_lower, for_upper});
  }
  std::ranges::sort(posed.atoms, atom_less, &QueryResult::Bounds::atom);
  if (posed.reasoning != Reasoning::sampled) return posed;
  const double worlds = std::min(least_share, of_evidence) * static_cast<double>(posed.samples_with_model);
  posed.samples_with_model = std::llround(worlds);
  posed.error = sampling_error(worlds);
  posed.is_unknown = posed.error >= kUselessError;
  if (posed.is_unknown) posed.atoms.clear();
  return posed;
}

}  // namespace ndprop
