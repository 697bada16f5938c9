#pragma once
// PassMessages in double precision, without its noise. Each message is worked out from scratch, as the log of
// the factor's chance with the literal true, less that with it false.
#include <cmath>

#include "engine/messages/message_policy.hpp"

namespace ndprop::test {

class MessageTwin {
 public:
  MessageTwin(const FactorGraph& graph, const Dials& dials)
      : graph_(graph),
        knob_(knobs_for(dials)),
        atoms_(graph.atoms),
        to_link_(graph.links.size()),
        chances_(graph.links.size()),
        to_head_(graph.factors.size()),
        blame_(graph.factors.size()) {}

  void iterate() {
    for (int atom = 0; atom < graph_.atoms; ++atom) decide(atoms_[atom], graph_.pins[atom]);
    for (std::size_t factor = 0; factor + 1 < graph_.factors.size(); ++factor) propagate(factor);
  }
  double degree(int atom) const { return 1 / (1 + std::exp2(-atoms_[atom].belief())); }
  // How near a rounding has come to a tie, which single precision may break the other way.
  double narrowest = INFINITY;

 private:
  struct AtomState {
    double heard = 0, leaning = 0, fast = 0, slow = 0;
    bool value = false;
    double belief() const { return heard + leaning; }
  };

  static double chance(double log_odds) { return 1 / (1 + std::exp2(-std::clamp(log_odds, -12.0, 12.0))); }

  void decide(AtomState& atom, double pin) {
    const double sharp = atom.belief() * knob_[Knob::sharpness], opinion = sharp / (1 + std::abs(sharp));
    if (atom.belief() != 0) narrowest = std::min(narrowest, std::abs(atom.belief()));
    atom.value = atom.belief() > 0;
    atom.fast += knob_[Knob::fast_rate] * (opinion - atom.fast);
    atom.slow += knob_[Knob::slow_rate] * (opinion - atom.slow);
    atom.leaning = knob_[Knob::lean] + knob_[Knob::reinforcement] * std::clamp(atom.heard, -12.0, 12.0) +
                   knob_[Knob::opinion_gain] * opinion + knob_[Knob::fast_gain] * atom.fast +
                   knob_[Knob::slow_gain] * atom.slow + 1024 * pin;
  }

  double body_chance(int body, bool is_crisp) const {
    double product = 1, mean = 0, variance = 0;
    for (int l = graph_.bodies[body].first_link; l < graph_.bodies[body + 1].first_link; ++l) {
      const double weight = graph_.weights[l];
      product *= chances_[l];
      mean += weight * chances_[l];
      variance += weight * weight * chances_[l] * (1 - chances_[l]);
    }
    const double bound = graph_.bodies[body].bound;
    if (bound == 0) return product;
    if (is_crisp) return mean >= bound ? 1 : 0;
    return chance(2.455 * (mean - bound + 0.5) / std::sqrt(variance + 0.02));
  }

  double factor_chance(std::size_t factor, double head, bool is_crisp = false) const {
    double no_normal = 1, none = 1;
    for (int body = graph_.factors[factor].first_body; body < graph_.factors[factor + 1].first_body; ++body) {
      none *= 1 - body_chance(body, is_crisp);
      if (graph_.bodies[body].is_choice == 0) no_normal *= 1 - body_chance(body, is_crisp);
    }
    return head * (1 - none) + (1 - head) * no_normal;
  }

  void propagate(std::size_t factor) {
    const int head = graph_.factors[factor].head,
              first = graph_.bodies[graph_.factors[factor].first_body].first_link,
              end = graph_.bodies[graph_.factors[factor + 1].first_body].first_link;
    const bool has_head = head != Factor::kNoHead;
    for (int l = first; l < end; ++l)
      chances_[l] = atoms_[graph_.links[l].atom].value == (graph_.links[l].sign > 0) ? 1 : 0;
    const double broken = 1 - factor_chance(factor, has_head && atoms_[head].value ? 1 : 0, true);
    for (int l = first; l < end; ++l)
      chances_[l] = chance(graph_.links[l].sign * atoms_[graph_.links[l].atom].belief() -
                           knob_[Knob::body_echo] * to_link_[l]);
    const double own =
        has_head ? chance(atoms_[head].belief() - knob_[Knob::head_echo] * to_head_[factor]) : 0;
    double& blame = blame_[factor];
    blame += knob_[Knob::blame] * broken + knob_[Knob::soft_blame] * (1 - factor_chance(factor, own)) -
             knob_[Knob::forgiveness] * blame;
    const auto send = [&](double& message, double gain, double softness, double if_true, double if_false) {
      const double change =
          knob_[Knob::step] * (gain * std::log2((if_true + softness) / (if_false + softness)) - message);
      message += change;
      return change;
    };
    if (has_head)
      atoms_[head].heard +=
          send(to_head_[factor], knob_[Knob::head_gain] * (1 + knob_[Knob::head_blame] * blame),
               knob_[Knob::head_softness], factor_chance(factor, 1), factor_chance(factor, 0));
    for (int l = first; l < end; ++l) {
      const auto chance_if = [&](double literal) {
        const double kept = std::exchange(chances_[l], literal), result = factor_chance(factor, own);
        chances_[l] = kept;
        return result;
      };
      atoms_[graph_.links[l].atom].heard +=
          graph_.links[l].sign * send(to_link_[l], knob_[Knob::body_gain] * (1 + blame),
                                      knob_[Knob::body_softness], chance_if(1), chance_if(0));
    }
  }

  const FactorGraph& graph_;
  std::array<float, Knob::count> knob_;
  std::vector<AtomState> atoms_;
  std::vector<double> to_link_, chances_, to_head_, blame_;
};

}  // namespace ndprop::test
