#pragma once
// Iterations of a message policy, in many independent lanes.
//
// Each atom has a belief, the log-odds in bits that it is true. It is the sum of the atom's own leaning and
// of a message from each factor that it stands in. An iteration first *decides*: it rounds every atom, and
// sets its leaning from what it has heard and has lately believed. Then it *propagates*: each factor in turn
// tells its atoms how much likelier it is to hold if they are true, given the beliefs of the others. That is
// belief propagation (Pearl, 1988), which by itself settles on beliefs near ½. So a leaning reinforces what
// was heard (Braunstein and Zecchina, 2006), and a factor that the rounding breaks gathers blame, which makes
// it louder. How much of each is what the policy has learnt.
#include "kernels/layout/factors.hpp"
#include "kernels/math/random.hpp"
#include "kernels/math/rough.hpp"

namespace ndprop {

// What a policy sets. The factor's messages to its head and to its bodies have knobs of their own.
struct Knob {
  enum : int {
    head_gain,
    body_gain,  // on a message
    head_softness,
    body_softness,  // the chance that a broken factor is let pass
    head_echo,
    body_echo,  // how much of its own last message a factor takes out of what it hears
    step,       // the share of the way from the old message to the new
    blame,
    soft_blame,     // for being broken by the rounding, and by the chance of that
    forgiveness,    // the share of blame that fades in an iteration
    head_blame,     // how far blame makes the message to the head louder
    lean,           // of all atoms, towards true
    reinforcement,  // of what was heard
    sharpness,      // with which a belief becomes an opinion, from -1 to 1
    opinion_gain,
    fast_gain,
    slow_gain,  // of that opinion, and of two running means of it
    fast_rate,
    slow_rate,  // of those means
    noise,
    first_noise,
    count
  };
};

struct PassMessages {
  // Lanes come in blocks, and a block's state lies together, so that it stays in one core's cache.
  static constexpr int kBlock = 16;
  static constexpr float kSurest = 12, kPinned = 1024;  // in bits

  Factors graph;
  int lanes;  // a multiple of kBlock
  int first_iteration, iterations;
  std::uint32_t key;
  bool any_is_solved;  // a lane whose `broken` is 0 begins afresh
  const float* knobs;  // [knob][lane]
  float* state;        // [block][row][lane in the block], at first 0
  // Of each lane's best rounding in these iterations:
  float* broken;    // how many factors it breaks; at first 0
  float* found_at;  // its iteration, from 1 for the first of these
  float* rounded;   // [atom][lane]: 1 or -1

  // The state has these rows for each atom, these for each factor, a message for each link, and scratch.
  enum AtomRow : int { kBelief, kValue, kLeaning, kFastMean, kSlowMean, kAtomRows };
  enum FactorRow : int { kToHead, kBlame, kFactorRows };
  enum BodyRow : int { kChance, kMean, kVariance, kBodyRows };

  ND_INLINE Size lasting_rows() const {
    return Size{graph.atoms} * kAtomRows + Size{graph.count} * kFactorRows + graph.link_count;
  }
  ND_INLINE Size rows() const {
    return lasting_rows() + Size{graph.most_bodies} * kBodyRows + graph.most_links;
  }
  ND_INLINE Range range() const {
    const Size cycles = 2 * lasting_rows() * iterations + 8;
    return {1, lanes, static_cast<int>(lesser(cycles, Size{1} << 30))};
  }

  template <class V>
  struct Rows {
    float* first;
    ND_INLINE V operator[](Size row) const { return load<V>(first + row * kBlock); }
    ND_INLINE void set(Size row, V value) const { store(first + row * kBlock, value); }
    ND_INLINE void add(Size row, V value) const { accumulate(first + row * kBlock, value); }
    ND_INLINE Rows from(Size row) const { return {first + row * kBlock}; }
  };

  template <class V>
  struct Lane {
    V knob[Knob::count];
    Rows<V> atoms, factors, messages, bodies;
    Rows<V> inverses;  // of the chances of the literals in the factor at hand

    ND_INLINE Rows<V> atom(int number) const { return atoms.from(Size{number} * kAtomRows); }
  };

  // What a factor hears from its bodies.
  template <class V>
  struct Heard {
    V no_normal, no_choice;    // the chances that no such body holds
    V any_normal, any_choice;  // 1 if one does under the rounding, else -1
  };

  template <class V>
  static ND_INLINE V inverse_chance(V log_odds_against) {
    return 1.0F + rough_power_of_two(clamp(log_odds_against, -kSurest, kSurest));
  }

  // That a sum with this mean and variance reaches the bound, by a logistic curve in place of a normal one.
  template <class V>
  static ND_INLINE V chance_of_reaching(float bound, V mean, V variance) {
    constexpr float kSlope = 2.455F, kLeastVariance = 0.02F;
    return 1.0F / inverse_chance(kSlope * (bound - 0.5F - mean) /
                                 square_root(greater(variance, V{}) + kLeastVariance));
  }

  template <class V>
  ND_INLINE void decide(const Lane<V>& lane, int column, std::uint32_t own_key, V noise) const {
    Bits<V> place{};
    if constexpr (kWidth < V >> 1)
      for (int i = 0; i < kWidth<V>; ++i) place[i] = i;
    place += column % kBlock;
    const V* knob = lane.knob;
    for (int a = 0; a < graph.atoms; ++a) {
      const Rows<V> atom = lane.atom(a);
      const V belief = atom[kBelief], heard = belief - atom[kLeaning], sharp = belief * knob[Knob::sharpness];
      const V opinion = sharp / (1.0F + greater(sharp, -sharp));
      const V fast = atom[kFastMean] + knob[Knob::fast_rate] * (opinion - atom[kFastMean]);
      const V slow = atom[kSlowMean] + knob[Knob::slow_rate] * (opinion - atom[kSlowMean]);
      const V draw = uniform<V>(own_key, place + static_cast<std::uint32_t>(a) * kBlock) - 0.5F;
      const V leaning = knob[Knob::lean] + knob[Knob::reinforcement] * clamp(heard, -kSurest, kSurest) +
                        knob[Knob::opinion_gain] * opinion + knob[Knob::fast_gain] * fast +
                        knob[Knob::slow_gain] * slow + noise * draw + kPinned * graph.pins[a];
      atom.set(kValue, belief > 0.0F ? splat<V>(1) : splat<V>(-1));
      atom.set(kFastMean, fast);
      atom.set(kSlowMean, slow);
      atom.set(kLeaning, leaning);
      atom.set(kBelief, heard + leaning);
    }
  }

  // Notes the chance of a body and of its literals. Returns 1 if it holds under the rounding, else -1.
  template <class V>
  ND_INLINE V hear_body(const Lane<V>& lane, const FactorBody* body, Rows<V> notes, Rows<V> inverses) const {
    const int first = body->first_link, end = body[1].first_link;
    const auto hear = [&](int l) ND_INLINE_LAMBDA {
      const Link link = graph.links[l];
      const Rows<V> atom = lane.atom(link.atom);
      inverses.set(l - first,
                   inverse_chance(lane.knob[Knob::body_echo] * lane.messages[l] - link.sign * atom[kBelief]));
      return link.sign * atom[kValue];
    };
    if (body->bound == 0) {
      V all = splat<V>(1), inverse = all;
      for (int l = first; l < end; ++l) {
        all = lesser(all, hear(l));
        inverse *= inverses[l - first];
      }
      notes.set(kChance, 1.0F / inverse);
      return all;
    }
    V sum{}, mean{}, variance{};
    for (int l = first; l < end; ++l) {
      const float weight = graph.weights[l];
      sum += weight * greater(hear(l), V{});
      const V share = weight / inverses[l - first];
      mean += share;
      variance += share * (weight - share);
    }
    notes.set(kMean, mean);
    notes.set(kVariance, variance);
    notes.set(kChance, chance_of_reaching(body->bound, mean, variance));
    return sum >= body->bound ? splat<V>(1) : splat<V>(-1);
  }

  // The factor holds with chance `base` if this body does, and with `base + slope` if it does not.
  template <class V>
  ND_INLINE void tell_body(const Lane<V>& lane, const FactorBody* body, Rows<V> notes, Rows<V> inverses,
                           V base, V slope, V gain) const {
    const int first = body->first_link, end = body[1].first_link;
    const V softness = lane.knob[Knob::body_softness], otherwise = base + slope + softness;
    const auto log_chance = [&](V of_body) ND_INLINE_LAMBDA {
      return rough_log2(greater(otherwise - slope * of_body, softness));
    };
    const auto tell = [&](int l, V message) ND_INLINE_LAMBDA {
      const Link link = graph.links[l];
      const V change = lane.knob[Knob::step] * (gain * message - lane.messages[l]);
      lane.messages.add(l, change);
      lane.atom(link.atom).add(kBelief, link.sign * change);
    };
    if (body->bound == 0) {
      const V chance = notes[kChance], if_false = rough_log2(greater(otherwise, softness));
      for (int l = first; l < end; ++l) tell(l, log_chance(chance * inverses[l - first]) - if_false);
      return;
    }
    for (int l = first; l < end; ++l) {
      const float weight = graph.weights[l];
      const V share = weight / inverses[l - first];
      const V mean = notes[kMean] - share, variance = notes[kVariance] - share * (weight - share);
      tell(l, log_chance(chance_of_reaching(body->bound, mean + weight, variance)) -
                  log_chance(chance_of_reaching(body->bound, mean, variance)));
    }
  }

  // visit(body, its notes, the inverses of its literals' chances)
  template <class V, class Visit>
  ND_INLINE void each_body(const Lane<V>& lane, const Factor* factor, const Visit& visit) const {
    const FactorBody *first = graph.bodies + factor->first_body, *end = graph.bodies + factor[1].first_body;
    for (const FactorBody* body = first; body != end; ++body)
      visit(body, lane.bodies.from((body - first) * kBodyRows),
            lane.inverses.from(body->first_link - first->first_link));
  }

  // Returns 1 if the rounding breaks the factor, else 0.
  template <class V>
  ND_INLINE V propagate(const Lane<V>& lane, int number) const {
    const V* knob = lane.knob;
    const V one = splat<V>(1);
    const Factor* factor = graph.factors + number;
    const Rows<V> own = lane.factors.from(Size{number} * kFactorRows);
    V head{}, value = -one;  // its chance, and its rounding
    if (factor->head != Factor::kNoHead) {
      head = 1.0F / inverse_chance(knob[Knob::head_echo] * own[kToHead] - lane.atom(factor->head)[kBelief]);
      value = lane.atom(factor->head)[kValue];
    }
    Heard<V> heard{one, one, -one, -one};
    each_body(lane, factor, [&](const FactorBody* body, Rows<V> notes, Rows<V> inverses) ND_INLINE_LAMBDA {
      const V holds = hear_body(lane, body, notes, inverses);
      if (body->is_choice) {
        heard.no_choice *= 1.0F - notes[kChance];
        heard.any_choice = greater(heard.any_choice, holds);
      } else {
        heard.no_normal *= 1.0F - notes[kChance];
        heard.any_normal = greater(heard.any_normal, holds);
      }
    });

    const V none = heard.no_normal * heard.no_choice, false_and_right = (1.0F - head) * heard.no_normal;
    const V is_broken = greater(heard.any_normal, lesser(heard.any_choice, value)) != value ? one : V{};
    const V doubt = 1.0F - head * (1.0F - none) - false_and_right;
    const V blame = own[kBlame] * (1.0F - knob[Knob::forgiveness]) + knob[Knob::blame] * is_broken +
                    knob[Knob::soft_blame] * doubt;
    own.set(kBlame, blame);
    if (factor->head != Factor::kNoHead) {
      const V softness = knob[Knob::head_softness];
      const V message = rough_log2(1.0F - none + softness) - rough_log2(heard.no_normal + softness);
      const V gain = knob[Knob::head_gain] * (1.0F + knob[Knob::head_blame] * blame);
      const V change = knob[Knob::step] * (gain * message - own[kToHead]);
      own.add(kToHead, change);
      lane.atom(factor->head).add(kBelief, change);
    }
    const V gain = knob[Knob::body_gain] * (1.0F + blame), unsupported = head * none;
    each_body(lane, factor, [&](const FactorBody* body, Rows<V> notes, Rows<V> inverses) ND_INLINE_LAMBDA {
      const V kept = body->is_choice ? false_and_right : V{};  // whether or not the body holds
      tell_body(lane, body, notes, inverses, head + kept,
                (false_and_right - kept - unsupported) / (1.0F - notes[kChance]), gain);
    });
    return is_broken;
  }

  template <class V>
  ND_INLINE void at(int /*row*/, int column) const {
    Lane<V> lane;
    ND_DEVICE_UNROLL
    for (int k = 0; k < Knob::count; ++k) lane.knob[k] = load<V>(knobs + Size{k} * lanes + column);
    lane.atoms = {state + column / kBlock * rows() * kBlock + column % kBlock};
    lane.factors = lane.atoms.from(Size{graph.atoms} * kAtomRows);
    lane.messages = lane.factors.from(Size{graph.count} * kFactorRows);
    lane.bodies = lane.messages.from(graph.link_count);
    lane.inverses = lane.bodies.from(Size{graph.most_bodies} * kBodyRows);

    const V last_broken = load<V>(broken + column);
    for (Size row = 0; any_is_solved && row < lasting_rows(); ++row)
      lane.atoms.set(row, lesser(last_broken, splat<V>(1)) * lane.atoms[row]);
    V noise = last_broken == 0.0F ? lane.knob[Knob::first_noise] : lane.knob[Knob::noise];
    // A fresh lane first rounds every atom to false. That loses a tie, or where it is a model no other would
    // be found.
    V fewest = splat<V>(INFINITY), to_beat = fewest, when{};
    V handicap = last_broken == 0.0F ? splat<V>(0.5F) : V{};
    for (int i = 0; i < iterations; ++i, noise = lane.knob[Knob::noise], handicap = V{}) {
      decide(lane, column, subkey(subkey(key, first_iteration + i), column / kBlock), noise);
      V count{};
      for (int factor = 0; factor < graph.count; ++factor) count += propagate(lane, factor);
      for (int a = 0; a < graph.atoms; ++a) {
        float* best = rounded + Size{a} * lanes + column;
        const V now = lane.atom(a)[kValue], before = load<V>(best);
        store(best, count < to_beat ? now : before);
      }
      when = count < to_beat ? splat<V>(static_cast<float>(i + 1)) : when;
      fewest = lesser(count, fewest);
      to_beat = lesser(count + handicap, to_beat);
    }
    store(broken + column, fewest);
    store(found_at + column, when);
  }
};

}  // namespace ndprop
