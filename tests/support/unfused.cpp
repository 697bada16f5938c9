#include "tests/support/unfused.hpp"

#include <algorithm>
#include <array>

namespace ndprop {

UnfusedLukasiewicz::UnfusedLukasiewicz(Device& device, const Program& pure, int columns)
    : device_(device),
      atoms_(static_cast<int>(pure.atoms)),
      rules_(static_cast<int>(pure.rule_count())),
      columns_(columns),
      supports_(device, Size{rules_} * columns) {
  std::array<std::vector<std::tuple<int, int, float>>, 3> entries;
  std::vector<float> offsets;
  for (int r = 0; r < rules_; ++r) {
    const Rule rule = pure.rule(r);
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      entries[rule.body[i] & 1U].emplace_back(r, atom_of(rule.body[i]), rule.weight(i));
    entries[2].emplace_back(rule.head[0], r, 1);
    offsets.push_back(static_cast<float>(1 - rule.needed()));
  }
  offsets_ = Buffer<float>(device, offsets);
  const auto upload = [&](auto& triples) {
    std::ranges::sort(triples);
    std::vector<int> rows, columns;
    std::vector<float> values;
    for (const auto& [row, column, value] : triples) {
      rows.push_back(row);
      columns.push_back(column);
      values.push_back(value);
    }
    return Matrix{{device, rows}, {device, columns}, {device, values}};
  };
  positive_ = upload(entries[0]);
  negative_ = upload(entries[1]);
  heads_ = upload(entries[2]);
}

void UnfusedLukasiewicz::multiply(const Matrix& matrix, int rows, int depth, const float* in, float* out) {
  device_.run(SparseProduct{rows, depth, static_cast<int>(matrix.rows.size()), columns_, matrix.rows.data(),
                            matrix.columns.data(), matrix.values.data(), in, out});
}

void UnfusedLukasiewicz::run(const float* falsity, const float* facts, float* truth, int steps) {
  device_.run(Mix{atoms_ * columns_, nullptr, nullptr, 0, 0, 0, truth});
  for (int step = 0; step < steps; ++step) {
    supports_.clear();
    multiply(positive_, rules_, atoms_, truth, supports_.data());
    multiply(negative_, rules_, atoms_, falsity, supports_.data());
    device_.run(BiasClamp{rules_, columns_, offsets_.data(), 0, 1, supports_.data()});
    device_.run(Mix{atoms_ * columns_, facts, nullptr, 1, 0, 0, truth});
    multiply(heads_, atoms_, rules_, supports_.data(), truth);
    device_.run(BiasClamp{atoms_, columns_, nullptr, 0, 1, truth});
  }
}

}  // namespace ndprop
