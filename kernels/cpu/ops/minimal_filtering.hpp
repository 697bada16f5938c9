#pragma once
// The matrices of Winograd's minimal filtering (Lavin and Gray, 2016).
//
// F(m, r) gives m outputs of a filter w of r taps, over the inputs d, as Aᵀ[(G w) ⊙ (Bᵀ d)]. That takes
// m + r − 1 products, one for each *point*, where the direct sum takes m · r. In two dimensions each matrix
// is applied to columns and then to rows. The formula is linear in w and in d, so the gradients come from the
// same steps, transposed. Each matrix here is a function of a line.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA::winograd {

template <class V, int N>
struct Line {
  V at[N];
  ND_INLINE V operator[](int i) const { return at[i]; }
};

// F(2, 3), at 0, ±1 and ∞.
struct TwoOfThree {
  static constexpr int kOutputs = 2, kSize = 3, kPoints = 4;
  using Points = Line<Vector, kPoints>;

  static ND_INLINE Points by_b(Points d) { return {{d[0] - d[2], d[1] + d[2], d[2] - d[1], d[1] - d[3]}}; }
  static ND_INLINE Points back_by_b(Points v) {
    return {{v[0], v[1] - v[2] + v[3], v[1] + v[2] - v[0], -v[3]}};
  }
  static ND_INLINE Line<Vector, 2> by_a(Points m) { return {{m[0] + m[1] + m[2], m[1] - m[2] - m[3]}}; }
  static ND_INLINE Points back_by_a(Line<Vector, 2> y) { return {{y[0], y[0] + y[1], y[0] - y[1], -y[1]}}; }
  static ND_INLINE Points by_g(Line<Vector, 3> w) {
    return {{w[0], (w[0] + w[2] + w[1]) * 0.5F, (w[0] + w[2] - w[1]) * 0.5F, w[2]}};
  }
  static ND_INLINE Line<Vector, 3> back_by_g(Points u) {
    return {{u[0] + (u[1] + u[2]) * 0.5F, (u[1] - u[2]) * 0.5F, (u[1] + u[2]) * 0.5F + u[3]}};
  }
};

// F(4, 3) and F(2, 5), at 0, ±1, ±2 and ∞. They round about ten times as coarsely as the direct sum.
template <int Outputs>
struct SixPoints {
  static constexpr int kOutputs = Outputs, kSize = 7 - Outputs, kPoints = 6;
  using Points = Line<Vector, kPoints>;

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
  static ND_INLINE Line<Vector, N> moments(Points m) {
    const Vector ones[2] = {m[1] + m[2], m[1] - m[2]}, twos[2] = {m[3] + m[4], m[3] - m[4]};
    Line<Vector, N> sums;
#pragma GCC unroll 5
    for (int k = 0; k < N; ++k) sums.at[k] = ones[k % 2] + static_cast<float>(1 << k) * twos[k % 2];
    sums.at[0] += m[0];
    sums.at[N - 1] += m[5];
    return sums;
  }
  // Its transpose: a polynomial's value at each point.
  template <int N>
  static ND_INLINE Points values(Line<Vector, N> c) {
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

  static ND_INLINE Line<Vector, kOutputs> by_a(Points m) { return moments<kOutputs>(m); }
  static ND_INLINE Points back_by_a(Line<Vector, kOutputs> y) { return values(y); }
  static ND_INLINE Points by_g(Line<Vector, kSize> w) { return scaled(values(w)); }
  static ND_INLINE Line<Vector, kSize> back_by_g(Points u) { return moments<kSize>(scaled(u)); }
};
using FourOfThree = SixPoints<4>;
using TwoOfFive = SixPoints<2>;

template <int N, class Get>
ND_INLINE Line<Vector, N> line_of(const Get& get) {
  Line<Vector, N> line;
#pragma GCC unroll 6
  for (int i = 0; i < N; ++i) line.at[i] = get(i);
  return line;
}

// put(y, x, value) of the square get(y, x), with the matrix applied to its columns and then to its rows.
template <auto Matrix, int In, int Out, class Get, class Put>
ND_INLINE void transform(const Get& get, const Put& put) {
  Line<Vector, In> half[Out];
#pragma GCC unroll 6
  for (int x = 0; x < In; ++x) {
    const Line<Vector, Out> line = Matrix(line_of<In>([&](int y) ND_INLINE_LAMBDA { return get(y, x); }));
#pragma GCC unroll 6
    for (int y = 0; y < Out; ++y) half[y].at[x] = line[y];
  }
#pragma GCC unroll 6
  for (int y = 0; y < Out; ++y) {
    const Line<Vector, Out> line = Matrix(half[y]);
#pragma GCC unroll 6
    for (int x = 0; x < Out; ++x) put(y, x, line[x]);
  }
}

}  // namespace ndprop::cpu::ND_ISA::winograd
