#pragma once
// The matrices of Winograd's minimal filtering (Lavin and Gray, 2016).
//
// F(m, r) gives m outputs of a filter w of r taps, over the inputs d, as Aᵀ[(G w) ⊙ (Bᵀ d)]. That takes
// m + r − 1 products, one for each *point*, where the direct sum takes m · r. In two dimensions each matrix
// is applied to columns and then to rows. The formula is linear in w and in d, so the gradients come from the
// same steps, transposed. Each matrix here is a function of a line.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA::winograd {

template <int N>
struct Line {
  static constexpr int kLength = N;
  Vector at[N];
  ND_INLINE Vector operator[](int i) const { return at[i]; }
};

// F(2, 3), at 0, ±1 and ∞.
struct TwoOfThree {
  static constexpr int kOutputs = 2, kSize = 3, kPoints = 4;
  using Points = Line<kPoints>;

  static ND_INLINE Points by_b(Points d) { return {{d[0] - d[2], d[1] + d[2], d[2] - d[1], d[1] - d[3]}}; }
  static ND_INLINE Points back_by_b(Points v) {
    return {{v[0], v[1] - v[2] + v[3], v[1] + v[2] - v[0], -v[3]}};
  }
  static ND_INLINE Line<2> by_a(Points m) { return {{m[0] + m[1] + m[2], m[1] - m[2] - m[3]}}; }
  static ND_INLINE Points back_by_a(Line<2> y) { return {{y[0], y[0] + y[1], y[0] - y[1], -y[1]}}; }
  static ND_INLINE Points by_g(Line<3> w) {
    return {{w[0], (w[0] + w[2] + w[1]) * 0.5F, (w[0] + w[2] - w[1]) * 0.5F, w[2]}};
  }
  static ND_INLINE Line<3> back_by_g(Points u) {
    return {{u[0] + (u[1] + u[2]) * 0.5F, (u[1] - u[2]) * 0.5F, (u[1] + u[2]) * 0.5F + u[3]}};
  }
};

// F(4, 3) and F(2, 5), at 0, ±1, ±2 and ∞. They round about ten times as coarsely as the direct sum.
template <int Outputs>
struct SixPoints {
  static constexpr int kOutputs = Outputs, kSize = 7 - Outputs, kPoints = 6;
  using Points = Line<kPoints>;

  static ND_INLINE Points by_b(Points d) {
    const Vector even = d[4] - 4.0F * d[2], odd = d[3] - 4.0F * d[1], near = d[4] - d[2], far = d[3] - d[1];
    return {{4.0F * (d[0] - d[2]) + near, even + odd, even - odd, near + 2.0F * far, near - 2.0F * far,
             d[5] - d[3] - 4.0F * far}};
  }
  static ND_INLINE Points back_by_b(Points v) {
    const Vector even = v[1] + v[2], odd = v[1] - v[2], near = v[0] + v[3] + v[4],
                 far = 2.0F * (v[3] - v[4]) - 4.0F * v[5];
    return {
        {4.0F * v[0], -4.0F * odd - far, -4.0F * (v[0] + even) - near, odd + far - v[5], even + near, v[5]}};
  }

  // Σ point^k · m[point], for each k below N. The point ∞ counts only in the last.
  template <int N>
  static ND_INLINE Line<N> moments(Points m) {
    const Vector ones[2] = {m[1] + m[2], m[1] - m[2]}, twos[2] = {m[3] + m[4], m[3] - m[4]};
    Line<N> sums;
#pragma GCC unroll 5
    for (int k = 0; k < N; ++k) sums.at[k] = ones[k % 2] + static_cast<float>(1 << k) * twos[k % 2];
    sums.at[0] += m[0];
    sums.at[N - 1] += m[5];
    return sums;
  }
  // Its transpose: a polynomial's value at each point.
  template <int N>
  static ND_INLINE Points values(Line<N> c) {
    Vector ones[2] = {c[0], c[1]}, twos[2] = {c[0], 2.0F * c[1]};
#pragma GCC unroll 3
    for (int k = 2; k < N; ++k) {
      ones[k % 2] += c[k];
      twos[k % 2] += static_cast<float>(1 << k) * c[k];
    }
    return {{c[0], ones[0] + ones[1], ones[0] - ones[1], twos[0] + twos[1], twos[0] - twos[1], c[N - 1]}};
  }
  static ND_INLINE Points scaled(Points u) {
    return {
        {u[0] * 0.25F, u[1] * (-1.0F / 6), u[2] * (-1.0F / 6), u[3] * (1.0F / 24), u[4] * (1.0F / 24), u[5]}};
  }

  static ND_INLINE Line<kOutputs> by_a(Points m) { return moments<kOutputs>(m); }
  static ND_INLINE Points back_by_a(Line<kOutputs> y) { return values(y); }
  static ND_INLINE Points by_g(Line<kSize> w) { return scaled(values(w)); }
  static ND_INLINE Line<kSize> back_by_g(Points u) { return moments<kSize>(scaled(u)); }
};
using FourOfThree = SixPoints<4>;
using TwoOfFive = SixPoints<2>;

// A filter's polynomial at ±point, scaled.
ND_INLINE Line<2> at_pair(Line<5> w, float point, float scale) {
  const float square = point * point;
  const Vector even = w[0] + square * (w[2] + square * w[4]), odd = point * (w[1] + square * w[3]);
  return {{(even + odd) * scale, (even - odd) * scale}};
}

// F(2, 5) at 0, ±⅝, ±1½ and ∞, for a forward pass alone. It takes a few more multiplications than at whole
// numbers, and rounds about half as coarsely.
struct FineTwoOfFive {
  static constexpr int kOutputs = 2, kSize = 5, kPoints = 6;
  static constexpr float kValues[2] = {0.625F, 1.5F},
                         kSquares[2] = {kValues[0] * kValues[0], kValues[1] * kValues[1]},
                         kProduct = kSquares[0] * kSquares[1];
  using Points = Line<kPoints>;

  static ND_INLINE Points by_b(Points d) {
    constexpr float kSum = kSquares[0] + kSquares[1];
    const Vector even[2] = {d[4] - kSquares[1] * d[2], d[4] - kSquares[0] * d[2]},
                 odd[2] = {d[3] - kSquares[1] * d[1], d[3] - kSquares[0] * d[1]};
    return {{d[4] - kSum * d[2] + kProduct * d[0], even[0] + kValues[0] * odd[0],
             even[0] - kValues[0] * odd[0], even[1] + kValues[1] * odd[1], even[1] - kValues[1] * odd[1],
             d[5] - kSum * d[3] + kProduct * d[1]}};
  }
  static ND_INLINE Points by_g(Line<kSize> w) {
    const Line<2> near = at_pair(w, kValues[0], 0.5F / (kSquares[0] * (kSquares[0] - kSquares[1]))),
                  far = at_pair(w, kValues[1], 0.5F / (kSquares[1] * (kSquares[1] - kSquares[0])));
    return {{w[0] * (1 / kProduct), near[0], near[1], far[0], far[1], w[4]}};
  }
  static ND_INLINE Line<kOutputs> by_a(Points m) {
    return {{m[0] + (m[1] + m[2]) + (m[3] + m[4]),
             m[5] + kValues[0] * (m[1] - m[2]) + kValues[1] * (m[3] - m[4])}};
  }
};

// F(4, 5), at 0, ±1, ±2, ±½ and ∞. It serves a forward pass alone.
struct FourOfFive {
  static constexpr int kOutputs = 4, kSize = 5, kPoints = 8, kPairs = 3;
  static constexpr int kPointOne = 1;  // what is added there is added to every output
  using Points = Line<kPoints>;
  using Outputs = Line<kOutputs>;

  static constexpr float value_of(int pair) { return pair == 0 ? 1 : pair == 1 ? 2 : 0.5F; }

  // Differences come first, as neighbouring pixels are alike and what is small rounds finely.
  static ND_INLINE Points by_b(Points d) {
    const Vector even_low = d[2] - d[4], even_high = d[6] - d[4], odd_low = d[1] - d[3],
                 odd_high = d[5] - d[3];
    const Vector even[kPairs] = {even_high + even_low, even_high + 0.25F * even_low,
                                 even_high + 4.0F * even_low},
                 odd[kPairs] = {odd_high + odd_low, odd_high + 0.25F * odd_low, odd_high + 4.0F * odd_low};
    return {{d[0] - d[6] - 5.25F * even_low, even[0] + odd[0] - 2.25F * (d[4] + d[3]),
             even[0] - odd[0] - 2.25F * (d[4] - d[3]), even[1] + 2.0F * odd[1], even[1] - 2.0F * odd[1],
             even[2] + 0.5F * odd[2], even[2] - 0.5F * odd[2], d[7] - d[1] - 5.25F * odd_high}};
  }

  static ND_INLINE Points by_g(Line<kSize> w) {
    const Line<2> ones = at_pair(w, value_of(0), -2.0F / 9), twos = at_pair(w, value_of(1), 1.0F / 90),
                  halves = at_pair(w, value_of(2), 32.0F / 45);
    return {{w[0], ones[0], ones[1], twos[0], twos[1], halves[0], halves[1], w[4]}};
  }

  // Aᵀ of N lines, which are made as they are needed so that few registers hold them: add(point, sums) adds
  // each line's term at that point to its sum.
  template <int N, class Add>
  static ND_INLINE void by_a(const Add& add, Outputs (&out)[N]) {
    Vector ends[N] = {};
    add(0, ends);
#pragma GCC unroll 3
    for (int pair = 0; pair < kPairs; ++pair) {
      Vector plus[N] = {}, minus[N] = {};
      add(2 * pair + 1, plus);
      add(2 * pair + 2, minus);
      const float value = value_of(pair);
#pragma GCC unroll 4
      for (int i = 0; i < N; ++i) {
        const Vector even = plus[i] + minus[i], odd = plus[i] - minus[i];
        out[i] = pair == 0
                     ? Outputs{{ends[i] + even, odd, even, odd}}
                     : Outputs{{out[i][0] + even, out[i][1] + value * odd, out[i][2] + value * value * even,
                                out[i][3] + value * value * value * odd}};
      }
    }
#pragma GCC unroll 4
    for (int i = 0; i < N; ++i) ends[i] = out[i][kOutputs - 1];
    add(kPoints - 1, ends);
#pragma GCC unroll 4
    for (int i = 0; i < N; ++i) out[i].at[kOutputs - 1] = ends[i];
  }
};

template <int N, class Get>
ND_INLINE Line<N> line_of(const Get& get) {
  Line<N> line;
#pragma GCC unroll 8
  for (int i = 0; i < N; ++i) line.at[i] = get(i);
  return line;
}

// put(y, x, value) of the rectangle get(y, x), which is `Height` by `Width`, with one matrix applied to its
// columns and then the other to its rows.
template <auto Down, auto Across, int Height, int Width, class Get, class Put>
ND_INLINE void transform_rectangle(const Get& get, const Put& put) {
  using Column = decltype(Down(Line<Height>{}));
  using Row = decltype(Across(Line<Width>{}));
  Line<Width> half[Column::kLength];
#pragma GCC unroll 8
  for (int x = 0; x < Width; ++x) {
    const Column line = Down(line_of<Height>([&](int y) ND_INLINE_LAMBDA { return get(y, x); }));
#pragma GCC unroll 8
    for (int y = 0; y < Column::kLength; ++y) half[y].at[x] = line[y];
  }
#pragma GCC unroll 8
  for (int y = 0; y < Column::kLength; ++y) {
    const Row line = Across(half[y]);
#pragma GCC unroll 8
    for (int x = 0; x < Row::kLength; ++x) put(y, x, line[x]);
  }
}

template <auto Matrix, int Side, class Get, class Put>
ND_INLINE void transform(const Get& get, const Put& put) {
  transform_rectangle<Matrix, Matrix, Side, Side>(get, put);
}

}  // namespace ndprop::cpu::ND_ISA::winograd
