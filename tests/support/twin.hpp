#pragma once
// Plain double-precision twins of the kernels: loops over rules and indices, with no plan, tiling or tape.
#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include "engine/check/cases.hpp"
#include "engine/program/program.hpp"
#include "kernels/math/logic.hpp"

namespace ndprop::twin {

using Values = std::vector<double>;
using Floats = std::vector<float>;

inline double both(Logic logic, double a, double b) {
  return logic == Logic::godel         ? std::min(a, b)
         : logic == Logic::lukasiewicz ? std::max(0.0, a + b - 1)
                                       : a * b;
}
inline double either(Logic logic, double a, double b) {
  return logic == Logic::godel     ? std::max(a, b)
         : logic == Logic::product ? a + b - a * b
                                   : std::min(1.0, a + b);
}

// The least fixpoint of C in one column.
inline Values fixpoint(const Program& program, Logic logic, const Values& falsity, const Values& facts) {
  Values truth(program.atoms, 0);
  for (int step = 0; step < 3000; ++step) {
    Values next = facts;
    std::set<std::tuple<Atom, std::set<Literal>, std::vector<Weight>>> seen;
    for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
      const Rule rule = program.rule(r);
      const std::set<Literal> body(rule.body.begin(), rule.body.end());
      if (!seen.emplace(rule.head[0], body, std::vector(rule.weights.begin(), rule.weights.end())).second)
        continue;
      const auto value = [&](Literal l) { return (is_negative(l) ? falsity : truth)[atom_of(l)]; };
      double support = 1, sum = 1 - static_cast<double>(rule.bound);
      for (const Literal literal : body) support = both(logic, support, value(literal));
      for (std::size_t i = 0; i < rule.weights.size(); ++i)
        sum += static_cast<double>(rule.weights[i]) * value(rule.body[i]);
      next[rule.head[0]] =
          either(logic, next[rule.head[0]], rule.weighted ? std::clamp(sum, 0.0, 1.0) : support);
    }
    if (std::ranges::equal(next, truth, [](double a, double b) { return std::abs(a - b) < 1e-10; })) break;
    truth = next;
  }
  return truth;
}

inline Floats linear(const Floats& in, const Floats& weight, const Floats& bias, bool relu) {
  const std::size_t outputs = bias.size(), inputs = weight.size() / outputs, columns = in.size() / inputs;
  Floats out;
  for (std::size_t o = 0; o < outputs; ++o) {
    for (std::size_t column = 0; column < columns; ++column) {
      double sum = bias[o];
      for (std::size_t i = 0; i < inputs; ++i)
        sum += double{weight[o * inputs + i]} * in[i * columns + column];
      out.push_back(static_cast<float>(relu ? std::max(sum, 0.0) : sum));
    }
  }
  return out;
}

inline Floats conv_pool(const Floats& in, const Floats& weight, const Floats& bias, std::size_t side) {
  const std::size_t channels = weight.size() / bias.size() / 25,
                    columns = in.size() / (channels * side * side), pooled = (side - 4) / 2;
  Floats out(bias.size() * pooled * pooled * columns, 0);
  for (std::size_t f = 0; f < bias.size(); ++f)
    for (std::size_t y = 0; y + 4 < side; ++y)
      for (std::size_t x = 0; x + 4 < side; ++x)
        for (std::size_t column = 0; column < columns; ++column) {
          double sum = bias[f];
          for (std::size_t k = 0; k < channels * 25; ++k)
            sum += double{weight[f * channels * 25 + k]} *
                   in[((k / 25 * side + y + k / 5 % 5) * side + x + k % 5) * columns + column];
          float& best = out[((f * pooled + y / 2) * pooled + x / 2) * columns + column];
          best = std::max(best, static_cast<float>(sum));
        }
  return out;
}

inline Floats softmax(const Floats& in, std::size_t classes) {
  const std::size_t columns = in.size() / classes;
  Floats out(in.size());
  for (std::size_t i = 0; i < in.size(); ++i) {
    double sum = 0;
    for (std::size_t c = 0; c < classes; ++c) sum += std::exp(double{in[c * columns + i % columns]});
    out[i] = static_cast<float>(std::exp(double{in[i]}) / sum);
  }
  return out;
}

// p after two decisions. `in` is the GRU's six tensors, then τ, φ and the state.
inline Floats decide_twice(const std::vector<Floats>& in, Logic logic, bool standardize,
                           std::size_t columns) {
  const std::size_t hidden = in[4].size(), cells = in[6].size();
  const auto sigmoid = [](double x) { return 1 / (1 + std::exp(-x)); };
  Values falsity(in[7].begin(), in[7].end()), state(in[8].begin(), in[8].end());
  for (int step = 0; step < 2; ++step) {
    Values next(state.size()), logit(cells, in[5][0]), mu(cells);
    for (std::size_t c = 0; c < cells; ++c) {
      mu[c] = both(logic, 1 - double{in[6][c]}, 1 - falsity[c]);
      const auto from_input = [&](std::size_t r) {
        return in[2][r] + double{in[0][3 * r]} * in[6][c] + in[0][3 * r + 1] * falsity[c] +
               in[0][3 * r + 2] * mu[c];
      };
      const auto from_state = [&](std::size_t r) {
        double sum = in[3][r];
        for (std::size_t k = 0; k < hidden; ++k) sum += in[1][r * hidden + k] * state[k * cells + c];
        return sum;
      };
      for (std::size_t u = 0; u < hidden; ++u) {
        const double r = sigmoid(from_input(u) + from_state(u)),
                     z = sigmoid(from_input(hidden + u) + from_state(hidden + u));
        next[u * cells + c] =
            (1 - z) * std::tanh(from_input(2 * hidden + u) + r * from_state(2 * hidden + u)) +
            z * state[u * cells + c];
        logit[c] += in[4][u] * next[u * cells + c];
      }
    }
    for (std::size_t c = 0; c < cells; ++c) {
      double mean = 0, square = 0, atoms = 0;
      for (std::size_t i = c % columns; i < cells; i += columns, ++atoms) {
        mean += logit[i];
        square += logit[i] * logit[i];
      }
      mean /= atoms;
      falsity[c] +=
          mu[c] * sigmoid(standardize ? (logit[c] - mean) / std::sqrt(square / atoms - mean * mean + 1e-5)
                                      : logit[c]);
    }
    state = next;
  }
  Floats p;
  for (std::size_t c = 0; c < cells; ++c) p.push_back(static_cast<float>((in[6][c] + 1 - falsity[c]) / 2));
  return p;
}

// For the loss cases: six atoms, with the labels and models that engine/check/cases.cpp gives them.
inline Floats loss(const Floats& p, const std::string& kind) {
  const std::size_t columns = p.size() / 6;
  const std::vector<std::vector<int>> models{{1, 0, 1, 0, 1, 0}, {0, 0, 1, 1, 0, 1}, {1, 1, 0, 0, 0, 1}};
  Floats out;
  for (std::size_t column = 0; column < columns; ++column) {
    const auto entropy = [&](std::size_t atom, bool target) {
      return -std::log(target ? double{p[atom * columns + column]} : 1.0 - p[atom * columns + column]);
    };
    double groups = 0, binary = 0, first = 0, second = 0;
    for (std::size_t atom = 0; atom < 6; ++atom) {
      if (atom >= 1 && atom <= 3)
        groups += atom - 1 == column % 3 ? 2 * entropy(atom, true) : entropy(atom, false) / 2;
      if (atom >= 4 && column % 4 != 0) groups += entropy(atom, atom - 2 == column % 4);
      binary += std::min(entropy(atom, true), entropy(atom, false)) / 6;
      first += entropy(atom, models[column % 2][atom] == 1) / 6;
      second += entropy(atom, models[column % 2 + 1][atom] == 1) / 6;
    }
    out.push_back(static_cast<float>(kind == "groups"   ? groups
                                     : kind == "binary" ? binary
                                                        : std::min(first, second)));
  }
  return out;
}

// For the cases of questions, world by world. `logits` is [outcome][slot][example].
inline Floats ask(const Floats& logits, const std::string& kind) {
  constexpr int kSlots = 4, kWorlds = 81;
  const std::size_t columns = logits.size() / 3 / kSlots;
  Floats out(kind == "marginals" ? logits.size() : kind == "likeliest" ? kSlots * columns : columns);
  for (std::size_t column = 0; column < columns; ++column) {
    const auto outcome = [](int world, int slot) { return world / static_cast<int>(std::pow(3, slot)) % 3; };
    const auto place = [&](int world, int slot) {
      return (outcome(world, slot) * kSlots + slot) * columns + column;
    };
    Values weights;
    double all = 0, observed = 0, entropy = 0;
    for (int world = 0; world < kWorlds; ++world) {
      double log = 0;
      for (int slot = 0; slot < kSlots; ++slot) log += logits[place(world, slot)];
      all += weights.emplace_back(
          (outcome(world, 0) + outcome(world, 1) + outcome(world, 2)) / 2 == 1 ? std::exp(log) : 0);
    }
    const auto best = static_cast<int>(std::ranges::max_element(weights) - weights.begin());
    for (int world = 0; world < kWorlds; ++world) {
      const double p = weights[world] / all;
      observed += outcome(world, 0) == 1 && outcome(world, 3) == 2 ? p : 0;
      entropy -= p > 0 ? p * std::log(p) : 0;
      for (int slot = 0; slot < kSlots && kind == "marginals"; ++slot)
        out[place(world, slot)] += static_cast<float>(p);
    }
    for (int slot = 0; slot < kSlots && kind == "likeliest"; ++slot)
      out[slot * columns + column] = static_cast<float>(outcome(best, slot));
    if (out.size() == columns)
      out[column] = static_cast<float>(kind == "entropy" ? entropy : std::log(observed));
  }
  return out;
}

inline Floats centred(Floats values, std::size_t rows) {
  const std::size_t columns = values.size() / rows;
  for (std::size_t row = 0; row < rows; ++row) {
    double mean = 0;
    for (std::size_t i = 0; i < columns; ++i)
      mean += values[row * columns + i] / static_cast<double>(columns);
    for (std::size_t i = 0; i < columns; ++i) values[row * columns + i] -= static_cast<float>(mean);
  }
  return values;
}

// By differences, of the readings' entropies less as many times that of their mean.
inline Floats spread_gradient(const Floats& scores, std::size_t classes) {
  const std::size_t columns = scores.size() / classes;
  Floats grads;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    double sum = 0;
    for (std::size_t column = 0; column < columns; ++column) sum += scores[i / columns * columns + column];
    const auto spread = [&](double shift) {
      return -(scores[i] + shift) * std::log(scores[i] + shift) +
             (sum + shift) * std::log((sum + shift) / static_cast<double>(columns));
    };
    grads.push_back(static_cast<float>((spread(1e-6) - spread(-1e-6)) / 2e-6));
  }
  return grads;
}

// The losses of the cases of pairs, or their gradient. `inputs` is [input][example].
inline Floats pairs(const Floats& inputs, bool gradient = false) {
  const std::size_t count = kPairedInputs, columns = inputs.size() / count;
  Floats losses, grads(inputs.size());
  for (std::size_t column = 0; column < columns; ++column) {
    Values partners(count);
    double sum = 0;
    for (std::size_t a = 0; a < count; ++a) {
      for (std::size_t b = 0; b < count; ++b)
        if (a != b && (a + b) % kPairVariants == column * kPairVariants / columns)
          partners[a] += inputs[b * columns + column];
      sum += partners[a] * inputs[a * columns + column] / 2;
    }
    losses.push_back(static_cast<float>(-std::log(sum)));
    for (std::size_t a = 0; a < count; ++a)
      grads[a * columns + column] = static_cast<float>(-partners[a] / sum);
  }
  return gradient ? grads : losses;
}

// For sum_circuit: a part of `columns` examples and then a part of one. A cell's fact adds to its output.
inline Floats weigh(const Floats& facts, std::size_t slots, std::size_t columns, bool as_loss) {
  const std::size_t atoms = 3 * slots + 3;
  Floats out(facts.size()), losses;
  for (std::size_t example = 0; example < facts.size() / atoms; ++example) {
    const auto cell = [&](std::size_t atom) {
      return example < columns ? atom * columns + example : atoms * columns + atom;
    };
    Values values, sums(2 * slots + 1);
    for (std::size_t atom = 0; atom < atoms; ++atom) values.push_back(facts[cell(atom)]);
    for (int world = 0; world < std::pow(3, slots); ++world) {
      double weight = 1;
      std::size_t sum = 0, rest = world;
      for (std::size_t slot = 0; slot < slots; ++slot) {
        weight *= values[3 * slot + rest % 3];
        sum += rest % 3;
        rest /= 3;
      }
      sums[sum] += weight;
    }
    values[atoms - 3] += sums[slots];
    values[atoms - 2] += sums[slots + 1];
    const double evidence = values[atoms - 1] + values[atoms - 3] + sums[slots - 1];
    for (std::size_t atom = 0; atom < atoms; ++atom)
      out[cell(atom)] = static_cast<float>(atom + 1 < atoms ? values[atom] / evidence : 1 - evidence);
    losses.push_back(static_cast<float>(-std::log(evidence)));
  }
  return as_loss ? losses : out;
}

// `state` is value, gradient, mean and square, one after another.
inline Floats adam(Floats state, double rate, double correction) {
  const std::size_t n = state.size() / 4;
  for (std::size_t i = 0; i < n; ++i) {
    const double g = state[n + i], m = 0.9 * state[2 * n + i] + 0.1 * g,
                 v = 0.999 * state[3 * n + i] + 0.001 * g * g;
    state[i] -= static_cast<float>(rate * m / (std::sqrt(v) * correction + 1e-8));
    state[n + i] = 0;
    state[2 * n + i] = static_cast<float>(m);
    state[3 * n + i] = static_cast<float>(v);
  }
  return state;
}

// With the sum of the parts for a gradient. The state's own is left alone.
inline Floats adam_by_parts(const Floats& state, const Floats& parts, double rate, double correction) {
  const std::size_t n = state.size() / 4;
  Floats summed = state;
  std::fill_n(summed.data() + n, n, 0.0F);
  for (std::size_t i = 0; i < parts.size(); ++i) summed[n + i % n] += parts[i];
  Floats out = adam(summed, rate, correction);
  std::copy_n(state.data() + n, n, out.data() + n);
  return out;
}

}  // namespace ndprop::twin
